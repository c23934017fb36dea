"""A command says so when something other than `--profile` takes it off its default profile."""

import numpy as np
import pytest

from dyadscan.synthetic import Scene


def note(cause):
    return f"using the plain profile in place of radio, because of {cause}\n"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--window", "rect", "--pfa", 1e-5), "--window rect"),
        (("--span", 4, "--fft", 128), "--fft 128 and --span 4"),
        (
            ("--fft", 256, "--lanes", 2, "--max-signals", 9),
            "--fft 256 and --lanes 2 and --max-signals 9",
        ),
        (("--method", "exhaustive", "--fft", 64), "--method exhaustive"),
        (("--noise-power", 1), "--noise-power"),
        (("--clamp", 3), "--clamp"),
    ],
)
def test_detect_names_the_option_that_chose_plain(detect, options, cause):
    assert detect(Scene(20), *options).err.startswith(note(cause))


@pytest.mark.parametrize("options", [(), ("--fft", 512), ("--profile", "plain", "--span", 4)])
def test_the_default_profile_and_one_that_was_named_need_no_word(detect, options):
    assert detect(Scene(20), *options).err == ""


def test_bin_powers_choose_plain(cli, tmp_path):
    np.save(tmp_path / "a.npy", np.ones((4, 256)))
    assert cli("detect", tmp_path / "a.npy", "--json").err == note(
        "the input, which holds bin powers"
    )


def test_a_command_that_builds_a_core_says_it_too(cli):
    status, _, err = cli(
        "build", "--board", "ulx3s-25f", "--window", "hann", "--out", "x", "--seed", -1
    )
    assert status == 2 and err.startswith(note("--window hann"))
