import pytest

from dyadscan.boards.gateware.pll import plan_clocks
from dyadscan.golden.errors import DyadscanError

PLLS = [("ecp5", 25e6, 10e6, 400e6), ("ecp5", 100e6, 10e6, 400e6), ("series7", 100e6, 19e6, 800e6)]


@pytest.mark.parametrize(("family", "oscillator", "least_detector", "least_vco"), PLLS)
def test_every_clock_is_near_and_within_the_limits(family, oscillator, least_detector, least_vco):
    for mhz in range(25, 201):
        clocks = plan_clocks(family, oscillator, mhz)
        assert clocks.core_hz == pytest.approx(mhz * 1e6, rel=0.016)
        assert least_vco <= clocks.vco_hz <= 2 * least_vco
        assert oscillator / clocks.divide >= least_detector
        assert max(clocks.core_divide, clocks.link_divide) <= 128
        assert clocks.link_hz / clocks.bit_clocks == pytest.approx(3e6, rel=0.01)
    for mhz in (100, 125, 160):
        assert plan_clocks(family, oscillator, mhz).core_hz == mhz * 1e6


@pytest.mark.parametrize("oscillator", [25e6, 100e6])
def test_the_ethernet_link_has_50_mhz_or_a_little_more(oscillator):
    for mhz in range(25, 201):
        clocks = plan_clocks("ecp5", oscillator, mhz, ethernet=True)
        assert clocks.core_hz == pytest.approx(mhz * 1e6, rel=0.016)
        assert 50e6 <= clocks.link_hz < 56.3e6
    for mhz in (75, 100, 125):
        clocks = plan_clocks("ecp5", oscillator, mhz, ethernet=True)
        assert (clocks.core_hz, clocks.link_hz) == (mhz * 1e6, 50e6)


@pytest.mark.parametrize("mhz", [0, -1, 24, 1000, float("nan"), float("inf")])
def test_refuses_a_clock_out_of_range(mhz):
    with pytest.raises(DyadscanError, match="the clock must be"):
        plan_clocks("ecp5", 25e6, mhz)


def test_refuses_an_oscillator_that_is_too_slow():
    with pytest.raises(DyadscanError, match="cannot run from a 5 MHz"):
        plan_clocks("ecp5", 5e6, 100)
