import io

import numpy as np
import pytest

from dyadscan.recordings.readers import complex_type

COUNT = 20_000


def encode(values, name):
    stored = complex_type(name)
    dtype = f"{'>' if stored.big_endian else '<'}{stored.kind}{stored.bits // 8}"
    if not stored.is_float:
        values = (values.clip(*stored.rails) + stored.zero).round()
    return values.astype(dtype).tobytes()


def noise(sigma):
    return np.random.default_rng(8).normal(0, sigma, COUNT)


MISTAKES = [
    ("cs8", "cu8", 1),
    ("cs8", "cu8", 30),
    ("cu8", "cs8", 1),
    ("cu8", "cs8", 30),
    ("cs16", "cu16", 300),
    ("cu16", "cs16", 300),
    ("cs16_be", "cs16", 5),
    ("cs16", "cs16_be", 2000),
]


@pytest.mark.parametrize(("true", "stated", "sigma"), MISTAKES)
def test_a_name_that_the_bytes_contradict_is_refused(write, load, refused, true, stated, sigma):
    path = write(f"a.{stated}", encode(noise(sigma), true))
    refused(path, f"look like {true}; pass --format {true},")
    assert not load(path, format=true)[0].warnings


@pytest.mark.parametrize(("true", "stated", "sigma"), MISTAKES)
def test_a_format_is_obeyed_with_a_warning_and_no_advice_on_gain(either, load, true, stated, sigma):
    recording, _ = load(either(encode(noise(sigma), true)), format=stated)
    assert recording.type == complex_type(stated)
    assert recording.warnings[0].endswith(f"pass --format {true}")
    assert "gain" not in str(recording.warnings)


def test_strong_bursts_do_not_hide_the_mistake(write, refused):
    values = noise(3)
    values[: COUNT // 2] += 200 * np.exp(0.3j * np.arange(COUNT // 4)).view(float)
    refused(write("a.cu8", encode(values, "cs8")), "look like cs8")


@pytest.mark.parametrize("name", ["cu8", "cs8", "cs16", "cs16_be", "cu16", "cs32"])
def test_loud_clipped_and_coarse_signals_raise_no_doubt(load, name):
    scale = complex_type(name).full_scale
    tone = np.exp(0.3j * np.arange(COUNT // 2)).view(float)
    signals = [noise(sigma * scale) for sigma in (0.001, 0.3, 1, 30)]
    signals += [peak * scale * tone + noise(scale / 100) for peak in (0.9, 1, 1.5, 20)]
    signals += [np.sign(noise(1)) * level for level in (scale / 2 - 1, scale)]
    signals.append(noise(20).round() * scale / 128)  # 8 bits at the top of a wider type
    for values in signals:
        recording, _ = load(io.BytesIO(encode(values, name)), format=name)
        assert "look like" not in str(recording.warnings)


@pytest.mark.parametrize(
    ("true", "sigma"), [("cs16", 300), ("cu8", 10), ("cf64", 1), ("cf32_be", 0.01)]
)
def test_other_bytes_are_not_read_as_floats(either, write, refused, true, sigma):
    data = encode(noise(sigma), true)
    refused(either(data), "cannot be samples of cf32", format="cf32")
    refused(write("a.cfile", data), f"--format {true}")


def test_floats_of_any_scale_and_with_fading_tails_are_read(load):
    pulses = noise(30_000) * np.exp(-((np.arange(COUNT) % 300 / 30) ** 2))
    for values in noise(1e-30), noise(1e30), pulses:
        assert not load(io.BytesIO(encode(values, "cf32")), format="cf32")[0].warnings
