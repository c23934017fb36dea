import numpy as np
import pytest

from dyadscan.recordings import open_recording


def read_whole(path):
    with open_recording(path) as recording:
        recording.read(0, recording.sample_count)
    return recording


@pytest.mark.parametrize(
    ("name", "dtype", "low", "high"),
    [
        ("a.cu8", "u1", 0, 255),
        ("a.cs8", "i1", -128, 127),
        ("twelve_bits.cs16", "<i2", -2048, 2047),
        ("a.cf32", "<f4", -1, 1),
    ],
)
def test_a_quarter_clipped(write, name, dtype, low, high):
    noise = np.random.default_rng(3).normal((low + high) / 2, (high - low) / 2.3, 8000)
    data = noise.clip(low, high).astype(dtype)
    recording = read_whole(write(name, data))
    assert recording.clipped == np.isin(data, (low, high)).sum() > 1800
    assert "clipped" in recording.warnings[0]


def test_quiet_and_clean_signals_are_not_clipped(write):
    noise = np.random.default_rng(4).normal(0, 0.3, 8000).round()
    noise[2000:6000] = 0
    tones = [(a * np.exp(0.1j * np.arange(4000))).view(float).round() for a in (3, 12, 45, 3000)]
    for data in noise, np.zeros(8000), *tones:
        assert read_whole(write("a.cs16", data.astype("<i2"))).warnings == []


def test_nonfinite_values_count_once_however_they_are_read(write, values):
    rng = np.random.default_rng(5)
    data = values.astype("<f4")
    data[[41, 700, 1999]] = np.nan, np.inf, -np.inf
    clean = np.where(np.isfinite(data), data, 0).view(np.complex64)
    with open_recording(write("a.cf32", data)) as recording:
        for start, count in rng.integers(0, [100, 8], (60, 2)) * 10:
            np.testing.assert_array_equal(recording.read(start, count), clean[start:][:count])
        np.testing.assert_array_equal(np.concatenate(list(recording.blocks(70))), clean)
    assert recording.nonfinite == 3
    assert "3 NaN or infinite" in recording.warnings[0] and "sample 20" in recording.warnings[0]


@pytest.mark.parametrize("q", [0, 1])
def test_real_values_in_a_complex_file(write, values, q):
    data = (values + 1j * q * values).astype(np.complex64)
    assert "real-valued" in read_whole(write("a.cf32", data)).warnings[0]


@pytest.fixture
def quiet():
    return np.random.default_rng(6).normal(0, 5, 400_000).round().astype("i1")


@pytest.mark.parametrize("count", [4, 400])
def test_scattered_clipped_values_are_counted_but_get_no_advice(either, load, quiet, count):
    quiet[:: len(quiet) // count] = 127
    recording, _ = load(either(quiet), format="cs8")
    assert (recording.clipped, recording.warnings) == (count, [])


def test_one_short_burst_that_is_clipped_hard_gets_advice(either, load, quiet):
    """Its 24 values are under 0.01% of the file, and a block of 300 samples ends among them."""
    quiet[301_188:301_212] = [127, -128] * 12
    recording, _ = load(either(quiet), format="cs8")
    (warning,) = recording.warnings
    assert "near sample 150,528" in warning and "lower the receiver's gain" in warning
