import io
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from dyadscan.recordings import open_recording


def mat(variables, compress=False):
    buffer = io.BytesIO()
    scipy.io.savemat(buffer, variables, do_compression=compress)
    return buffer.getvalue()


def cell(*items):
    array = np.empty(len(items), object)
    array[:] = items
    return array


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("dtype", ["c8", "c16"])
def test_samples_and_axes(write, load, values, dtype, compress):
    samples = values.view(complex).astype(dtype)
    others = {"note": "text", "s": {"a": 1}, "t": np.arange(9), "Fs": 2e6, "fc": 915_000_000}
    recording, found = load(write("a.bin", mat(others | {"iq": samples}, compress)))
    np.testing.assert_array_equal(found, values)
    assert (recording.rate, recording.freq_at(0), recording.warnings) == (2e6, 915e6, [])


def test_files_written_by_matlab(load):
    paths = sorted((Path(scipy.io.__file__).parent / "matlab/tests/data").glob("testcomplex_[67]*"))
    if not paths:
        pytest.skip("this SciPy came without its sample files")
    for path in paths:
        expected = scipy.io.loadmat(path)["testcomplex"].ravel()
        np.testing.assert_array_equal(load(path)[1].view(complex), expected)


def test_version_7_3(tmp_path, write, load, refused, values):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        pairs = values.view([("real", "f8"), ("imag", "f8")])
        file.create_dataset("Y", data=pairs[None], compression="gzip")
        file["XDelta"], file["InputCenter"] = [[1 / 2.4e6]], [[1e9]]
    data = b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + (tmp_path / "a.mat").read_bytes()[128:]
    recording, found = load(write("a.mat", data))
    np.testing.assert_array_equal(found, values)
    assert (recording.rate, recording.freq_at(0)) == (2.4e6, 1e9)
    refused(write("a.mat", data[:2000]), "cut short")


def test_each_complex_vector_is_a_channel(write, load, refused, values):
    path = write("a.mat", mat({"a": np.full(900, 1j), "b": values.view(complex)}))
    recording, found = load(path, channel=1)
    np.testing.assert_array_equal(found, values)
    assert "0 is a, 1 is b" in recording.warnings[0]
    refused(path, "no channel 2", channel=2)
    refused(write("a.mat", mat({"m": np.full((3, 4), 1j)})), r"m is \(3, 4\)")
    refused(write("a.mat", mat({"x": values})), r"x is \(1, 2000\) and real")


def test_memory_does_not_grow_with_length(write):
    path = write("a.mat", mat({"x": np.zeros(6_000_000, "c8")}, compress=True))
    tracemalloc.start()
    with open_recording(path) as recording:
        count = sum(map(len, recording.blocks()))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 6_000_000 and peak < 12_000_000


@pytest.mark.parametrize("compress", [False, True])
def test_damage(survives, values, compress):
    samples = values.view(complex)[:99]
    survives(mat({"x": samples, "fs": 1e6}, compress), 200, format="mat")
    survives(mat({"s": {"fs": 1e6, "c": cell(1, samples)}}, compress), 450, format="mat")


HIDING_PLACES = {
    "rx": lambda x: x,
    "rx(:,1)": lambda x: np.stack([x, -x], axis=1),
    "rx(1,:)": lambda x: np.stack([x, -x]),
    "rx.iq": lambda x: {"note": "text", "none": [], "iq": x},
    "rx.a.b{2}": lambda x: {"t": np.arange(999), "a": {"b": cell("text", x)}},
    "rx(2).iq": lambda x: np.array([(1,), (x,)], [("iq", object)]),
}


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("name", HIDING_PLACES)
def test_the_capture_is_read_and_named_not_its_preamble(write, load, values, name, compress):
    samples = values.view(complex)
    variables = {"preamble": samples[:64], "rx": HIDING_PLACES[name](samples), "fs": 1e6}
    path = write("a.mat", mat(variables, compress))
    recording, found = load(path)
    np.testing.assert_array_equal(found, values)
    (warning,) = recording.warnings
    assert f"the variable {name}, of 1,000 samples" in warning and recording.rate == 1e6
    last = int(warning.removesuffix(" is preamble")[-1])
    assert load(path, channel=last)[0].sample_count == 64
    if ":" in name:
        np.testing.assert_array_equal(load(path, channel=1)[1], -values)


def test_plain_vectors_keep_their_channel_numbers(write, load, values):
    samples = values.view(complex)
    path = write("a.mat", mat({"taps": samples[:9], "m": np.ones((900, 2)) * 1j, "rx": samples}))
    assert [load(path, channel=n)[0].sample_count for n in range(5)] == [1000, 1000, 900, 900, 9]


def test_a_larger_array_that_is_no_channel_gets_a_warning(write, load, values):
    for rx, shape in (values.reshape(-1, 2), "(1000, 2) and real"), (np.eye(40) * 1j, "(40, 40)"):
        recording, _ = load(write("a.mat", mat({"preamble": np.arange(9) * 1j, "rx": rx})))
        assert "variable preamble" in recording.warnings[0]
        assert f"rx is {shape}, so it is not read" in recording.warnings[1]


def test_two_rates_are_named_and_neither_is_used(write, load, values):
    path = write("a.mat", mat({"x": values.view(complex), "Fs": 1e6, "fs": 48e3, "fc": 1e8}))
    recording, _ = load(path)
    assert (recording.rate, recording.freq_at(0)) == (None, 1e8)
    assert "Fs = 1000000, fs = 48000" in recording.warnings[0]


def test_the_nearest_scalars_give_the_axes(write, load, values):
    variables = {"fs": 48e3, "rx": {"iq": values.view(complex), "Fs": 1e6}, "setup": {"fc": 1e8}}
    recording, _ = load(write("a.mat", mat(variables)))
    assert (recording.rate, recording.freq_at(0)) == (1e6, 1e8)
    assert "rx.Fs = " in recording.warnings[1] and "setup.fc = " in recording.warnings[2]


def test_structs_and_cells_written_by_matlab(load):
    folder = Path(scipy.io.__file__).parent / "matlab/tests/data"
    paths = sorted(folder.glob("teststruct_[67]*"))
    if not paths:
        pytest.skip("this SciPy came without its sample files")
    for path in paths:
        expected = scipy.io.loadmat(path)["teststruct"]["complexfield"][0, 0].ravel()
        np.testing.assert_array_equal(load(path)[1].view(complex), expected)


def test_version_7_3_structs_cells_and_matrices(tmp_path, write, load, values):
    h5py = pytest.importorskip("h5py")
    pairs = np.stack([values, -values]).view([("real", "f8"), ("imag", "f8")])
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["preamble"], file["#refs#/a"], file["rx/fs"] = pairs[:1, :64], pairs, [[1e6]]
        file.create_dataset("rx/runs", data=[[file["#refs#/a"].ref]], dtype=h5py.ref_dtype)
    data = b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + (tmp_path / "a.mat").read_bytes()[128:]
    recording, found = load(write("a.mat", data), channel=1)
    np.testing.assert_array_equal(found, -values)
    assert recording.rate == 1e6 and "variable rx.runs{1}(:,2)," in recording.warnings[0]
