"""Registers and memories have names of their own in the Verilog that `export` writes."""

import re

import pytest
from amaranth import Module, Signal

from dyadscan.boards.export.verilog import verilog
from dyadscan.golden.config import Config
from dyadscan.hdl.pipeline import delay, last_of

DECLARATION = re.compile(r"^ *reg (?:signed )?(?:\[-?\d+:0\] )?\\?([^\s;]+)", re.MULTILINE)
NUMBERED_INSTANCE = re.compile(r"^  \S+ +(\S*\$\S*) +\($", re.MULTILINE)
# Amaranth marks a missing or repeated name with `$`, and Yosys numbers what is left.
MEANINGLESS = re.compile(r".*\$.*|_\d+_|.?|(register|signal|value|count|memory)(_stage\d+)?")


@pytest.mark.slow
@pytest.mark.parametrize(
    "config",
    [
        pytest.param(Config(fft=256, max_signals=1, window="hann"), id="small"),
        pytest.param(Config.radio(), id="radio"),
        pytest.param(Config(), id="default"),
        pytest.param(Config(fft=256, lanes=4, method="paper"), id="lanes"),
        pytest.param(Config(span=8, lanes=2, max_signals=2), id="span"),
        pytest.param(Config(fft=8192), id="deep"),
    ],
)
def test_registers_are_named(config):
    text = verilog(config, [])
    names = DECLARATION.findall(text)
    assert len(names) >= text.count("always @(posedge") > 500
    unnamed = [name for name in names if MEANINGLESS.fullmatch(name)]
    print(f"{len(unnamed)} of {len(names)} have no name")
    assert len(unnamed) <= 0.01 * len(names), unnamed
    # A module with the name of a signal beside it would put a number into all its registers' paths.
    assert not NUMBERED_INSTANCE.findall(text)


def test_helpers_take_the_name_of_their_variable():
    m, source = Module(), Signal()
    late = delay(m, source, 2)
    fourth = last_of(m, delay(m, late), 4)
    named = delay(m, fourth, name="given")
    assert (late.name, named.name) == ("late", "given")
