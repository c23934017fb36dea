"""The real rtl_433 decodes saved bursts. It only ever reads files here."""

import json
import shutil
import subprocess

import numpy as np
import pytest
import sigmf

from dyadscan import find_events
from dyadscan.bursts import BurstWriter
from dyadscan.recordings import open_recording
from dyadscan.report import Event
from dyadscan.synthetic import Scene

pytestmark = [
    pytest.mark.skipif(not shutil.which("rtl_433"), reason="needs rtl_433"),
    pytest.mark.filterwarnings("ignore::dyadscan.DyadscanWarning"),
]

RATE = 2_048_000


def rtl_433(*arguments):
    """The messages that it decodes, without their times."""
    command = ["rtl_433", "-c", "/dev/null", "-F", "json", *map(str, arguments)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    return [json.loads(line) | {"time": None} for line in lines]


def decoded(folder, format):
    """The messages in all files of `folder`."""
    messages = []
    for path in sorted(folder.glob("*.sigmf-meta")):
        if format == "sigmf":
            rate = round(json.loads(path.read_text())["global"]["core:sample_rate"])
            messages += rtl_433("-s", rate, "-r", f"cf32:{path.with_suffix('.sigmf-data')}")
        else:
            messages += rtl_433("-r", path.with_suffix(f".{format}"))
    return messages


def ids(messages, model):
    return sorted(message["id"] for message in messages if message["model"] == model)


def crc(bits, polynomial, width):
    value = 0
    for bit in bits:
        feedback = value >> width - 1 ^ int(bit)
        value = (value << 1 ^ polynomial * feedback) % (1 << width)
    return f"{value:0{width}b}"


def held(levels, seconds):
    """Each level for `seconds`."""
    count = int(len(levels) * seconds * RATE)
    return np.array(list(levels), float)[(np.arange(count) / RATE / seconds).astype(int)]


def thermometer(id):
    """Nexus: on-off keying with pulses of 500 us, and the bits in the pauses."""
    row = f"{id:08b}1000{215:012b}1111{40:08b}"
    keyed = "".join("10000" if bit == "1" else "100" for bit in row) + "100000000"
    return held(keyed * 4, 500e-6)


def weather_station(id):
    """LaCrosse TX29: FSK at 17.24 kbit/s, 30 kHz to each side."""
    payload = f"1001{id:06b}00{0x615:012b}0{40:07b}"
    bits = f"{0xAAAA2DD4:032b}{payload}{crc(payload, 0x31, 8)}0101"
    return np.exp(2j * np.pi * 30e3 / RATE * (2 * held(bits, 1 / 17_241) - 1).cumsum())


def meter(id):
    """Itron's SCM: on-off keying in Manchester code, with pulses of only 30 us."""
    payload = f"000000111{0:02b}{1234:024b}{id:024b}"
    bits = f"{0x1F2A60:021b}{payload}{crc('00000' + payload, 0x6F63, 16)}"
    return held("".join("10" if bit == "1" else "01" for bit in bits), 1 / 32_768)


def on_air(*messages, level=0.5, seconds=0.7):
    """Noise, and each (wave, start in seconds, offset in hertz) 26 dB above it at `level`."""
    samples = Scene(int(seconds * RATE) // 1024).samples / 20
    for wave, start, offset in messages:
        times = int(start * RATE) + np.arange(len(wave))
        samples[times] += wave * np.exp(2j * np.pi * offset / RATE * times)
    return samples * np.float32(level)


DEVICES = {
    "Nexus-TH": (thermometer, 433.92e6),
    "LaCrosse-TX29IT": (weather_station, 868.3e6),
    "ERT-SCM": (meter, 912e6),
}


@pytest.mark.parametrize(
    ("model", "format"),
    [
        *(("Nexus-TH", format) for format in ("sigmf", "cu8")),
        *(("LaCrosse-TX29IT", format) for format in ("sigmf", "cu8", "cs16", "cf32")),
        ("ERT-SCM", "cu8"),
    ],
)
def test_a_message_in_a_wide_recording_is_decoded_once(tmp_path, model, format):
    device, freq = DEVICES[model]
    samples = on_air((device(42), 0.2, -417e3))
    list(find_events(samples, rate=RATE, freq=freq, save_bursts=tmp_path, burst_format=format))
    assert ids(decoded(tmp_path, format), model) == [42]


@pytest.mark.parametrize(("level", "format"), [(1e-3, "cu8"), (1e-3, "cs16"), (3e3, "cf32")])
def test_a_raw_file_has_a_level_a_name_and_metadata_that_serve(tmp_path, level, format):
    folder = tmp_path / "fm" / "915M_2048k.cs8"  # every word of which rtl_433 reads
    samples = on_air((weather_station(7), 0.05, 300e3), level=level, seconds=0.15)
    for _ in range(2):  # The second run's names are taken.
        list(find_events(samples, rate=RATE, freq=868e6, save_bursts=folder, burst_format=format))
    assert ids(decoded(folder, format), "LaCrosse-TX29IT") == [7, 7]
    for path in folder.glob(f"*.{format}"):
        pair = sigmf.fromfile(path.with_suffix(".sigmf-meta"))
        pair.validate()
        message = rtl_433("-M", "level", "-r", path)[0]
        assert (message["freq1"] + message["freq2"]) / 2 == pytest.approx(868.3, abs=0.02)
        with open_recording(shutil.copy(path, tmp_path)) as alone:
            assert alone.rate == pytest.approx(pair.sample_rate, abs=1)
            assert alone.freq_at(0) == pytest.approx(
                pair.get_captures()[0]["core:frequency"], abs=1
            )
            assert alone.sample_count == len(pair.read_samples())


@pytest.mark.parametrize("width", [3, 30, 60])
@pytest.mark.parametrize("model", DEVICES)
def test_decoding_does_not_depend_on_the_events_width(tmp_path, model, width):
    device, freq = DEVICES[model]
    wave = device(42)
    samples = on_air((wave, 0.02, 0), seconds=0.05 + len(wave) / RATE)
    source = open_recording(samples, rate=RATE, freq=freq)
    writer = BurstWriter(tmp_path, source, 1024, pytest.fail, format="cu8")
    start, low = int(0.02 * RATE), 512 - width // 2
    writer.take_file([Event("burst", start, start + len(wave), low, low + width, 30.0)])
    writer.close()
    assert ids(decoded(tmp_path, "cu8"), model) == [42]


def test_two_devices_that_send_at_once_are_both_decoded(tmp_path):
    samples = on_air((thermometer(1), 0.15, -300e3), (thermometer(2), 0.2507, 200e3))
    source = open_recording(samples, rate=RATE, freq=434e6)
    writer = BurstWriter(tmp_path, source, 1024, pytest.fail, format="cu8")
    # Even boxes that hold only the carriers are enough.
    boxes = (300, 873, 361, 364), (501, 1074, 611, 614)
    writer.take_file([Event("burst", a * 1024, b * 1024, *bins, 30.0) for a, b, *bins in boxes])
    writer.close()
    assert ids(decoded(tmp_path, "cu8"), "Nexus-TH") == [1, 2]


def test_a_message_keeps_its_timing_across_lost_samples(tmp_path):
    samples, starts, lost = on_air((thermometer(9), 0.2, 100e3)), [0], 1200
    # In each repeat, enough of a long pause is lost to make its bit read wrongly.
    row = len(thermometer(9)) // 4
    gaps = [int(0.2 * RATE) + n * row + int(7.2e-3 * RATE) for n in range(4)]
    starts += [gap + lost for gap in gaps]
    runs = [samples[a:b] for a, b in zip(starts, [*gaps, None], strict=True)]
    np.concatenate(runs).tofile(tmp_path / "in.sigmf-data")
    captures = [
        {"core:sample_start": at - n * lost, "core:global_index": at, "core:frequency": 434e6}
        for n, at in enumerate(starts)
    ]
    meta = {"global": {"core:datatype": "cf32_le", "core:sample_rate": RATE}, "captures": captures}
    (tmp_path / "in.sigmf-meta").write_text(json.dumps(meta))
    list(find_events(tmp_path / "in.sigmf-meta", save_bursts=tmp_path / "out", burst_format="cu8"))
    assert ids(decoded(tmp_path / "out", "cu8"), "Nexus-TH") == [9]


@pytest.mark.slow
@pytest.mark.parametrize("format", ["sigmf", "cu8"])
def test_real_sensors_are_decoded_from_their_saved_bursts(sensor_recordings, tmp_path, format):
    sent, kept = 0, 0
    for n, path in enumerate(sorted(sensor_recordings.rglob("*.cu8"))):
        folder = tmp_path / str(n)
        list(find_events(path, rate=250e3, freq=433.92e6, save_bursts=folder, burst_format=format))
        before = set(map(json.dumps, rtl_433("-s", "250k", "-r", f"cu8:{path}")))
        sent += len(before)
        kept += len(before & set(map(json.dumps, decoded(folder, format))))
        shutil.rmtree(folder)
    print(f"{kept} of {sent} messages")
    assert sent and kept >= 0.97 * sent
