import numpy as np
import pytest


def uff(samples, container="int16", order="LSB", offset="", channels="IQ"):
    listed = "".join(f'<Channel Value="{name}"/>' for name in channels)
    header = f"""<?xml version="1.0" encoding="utf-8"?>
<SDR>
 <Sample>
  <Samplerate Unit="Hz" Value="2048000"/>
  <Channels Container="{container}" Ordering="{order}">{listed}</Channels>
 </Sample>
 <Datablocks><Datablock {offset}><Frequency Unit="kHz" Value="213360"/></Datablock></Datablocks>
</SDR>
"""
    return header.encode().ljust(2048, b"\0") + samples.tobytes()


@pytest.mark.parametrize("offset", ["", 'Offset="2048"'])
@pytest.mark.parametrize(
    ("container", "order", "dtype"),
    [("int8", "N/A", "i1"), ("int16", "MSB", ">i2"), ("float32", "LSB", "<f4")],
)
def test_samples_and_axes(either, load, values, container, order, dtype, offset):
    values[0] = 0  # which looks like more of the padding
    recording, found = load(either(uff(values.astype(dtype), container, order, offset)))
    np.testing.assert_array_equal(found, values)
    assert (recording.rate, recording.freq_at(0), recording.warnings) == (2.048e6, 213.36e6, [])


def test_what_the_header_leaves_open(either, load, refused, values):
    samples = values.astype("<i2")
    refused(either(uff(samples, "")), "pass --format")
    np.testing.assert_array_equal(load(either(uff(samples, "")), format="cs16")[1], values)
    refused(either(uff(samples, channels="QI")), "not I and Q")


def test_damage(survives, values):
    survives(uff(values.astype("<i2")), 320, format="uff")
