"""The PLL that makes the core's clock and the link's from the board's oscillator."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from amaranth import Instance, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from dyadscan.boards.protocol import BAUD
from dyadscan.golden.errors import DyadscanError

CLOCK_RANGE_MHZ = (25, 400)
_MAX_LINK_HZ = 30e6
_MAX_BAUD_ERROR = 0.01
_ETHERNET_LINK_HZ = 50e6


class _Limits(NamedTuple):
    least_detector_hz: float
    least_vco_hz: float
    most_vco_hz: float


_LIMITS = {"ecp5": _Limits(10e6, 400e6, 800e6), "series7": _Limits(19e6, 800e6, 1600e6)}


class Clocks(NamedTuple):
    """The VCO runs at `multiply` / `divide` of the oscillator; both clocks are divided from it."""

    family: str
    oscillator_hz: float
    divide: int
    multiply: int
    core_divide: int
    link_divide: int
    bit_clocks: int = 0
    """Link clocks in a bit of the UART, or 0 with Ethernet."""

    @property
    def vco_hz(self) -> float:
        return self.oscillator_hz * self.multiply / self.divide

    @property
    def core_hz(self) -> float:
        return self.vco_hz / self.core_divide

    @property
    def link_hz(self) -> float:
        return self.vco_hz / self.link_divide

    @property
    def baud_error(self) -> float:
        return abs(self.link_hz / self.bit_clocks / BAUD - 1)

    @property
    def link_error(self) -> float:
        """How far the link's clock is from the best for it, as a fraction."""
        return self.baud_error if self.bit_clocks else self.link_hz / _ETHERNET_LINK_HZ - 1


def _candidates(family: str, oscillator_hz: float, core_hz: float) -> Iterator[Clocks]:
    """Every setting of the VCO. The link's divider is yet to be chosen."""
    limits = _LIMITS[family]
    for divide in range(1, int(oscillator_hz / limits.least_detector_hz) + 1):
        for multiply in range(2, 65):
            vco = oscillator_hz * multiply / divide
            if limits.least_vco_hz <= vco <= limits.most_vco_hz:
                core_divide = max(1, round(vco / core_hz))
                yield Clocks(family, oscillator_hz, divide, multiply, core_divide, link_divide=1)


def _with_uart(clocks: Clocks) -> Iterator[Clocks]:
    for bit_clocks in (7, 8, 9, 10):
        link_divide = round(clocks.vco_hz / BAUD / bit_clocks)
        choice = clocks._replace(link_divide=link_divide, bit_clocks=bit_clocks)
        if choice.baud_error <= _MAX_BAUD_ERROR and choice.link_hz <= _MAX_LINK_HZ:
            yield choice


def _with_ethernet(clocks: Clocks) -> Iterator[Clocks]:
    yield clocks._replace(link_divide=int(clocks.vco_hz // _ETHERNET_LINK_HZ))


def plan_clocks(
    family: str, oscillator_hz: float, core_mhz: float, *, ethernet: bool = False
) -> Clocks:
    """The settings whose core clock is nearest to `core_mhz`."""
    low, high = CLOCK_RANGE_MHZ
    if not low <= core_mhz <= high:
        raise DyadscanError(f"the clock must be from {low} to {high} MHz, not {core_mhz:g}")
    limits = _LIMITS[family]
    middle = math.sqrt(limits.least_vco_hz * limits.most_vco_hz)
    with_link = _with_ethernet if ethernet else _with_uart
    candidates = _candidates(family, oscillator_hz, core_mhz * 1e6)
    usable = [choice for clocks in candidates for choice in with_link(clocks)]
    if not usable:
        raise DyadscanError(f"the PLL cannot run from a {oscillator_hz / 1e6:g} MHz oscillator")
    return min(
        usable,
        key=lambda c: (
            round(abs(c.core_hz - core_mhz * 1e6)),
            c.bit_clocks == 7,  # the fewest samples of a bit, and so the least margin
            c.divide,
            c.link_error > _MAX_BAUD_ERROR / 2,
            abs(c.vco_hz - middle),
            c.link_error,
        ),
    )


class Pll(wiring.Component):
    def __init__(self, clocks: Clocks) -> None:
        self._clocks = clocks
        super().__init__(
            {"oscillator": In(1), "core_clock": Out(1), "link_clock": Out(1), "locked": Out(1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        if self._clocks.family == "ecp5":
            self._ecp5(m)
        else:
            self._series7(m)
        return m

    def _ecp5(self, m: Module) -> None:
        # CLKOP only closes the loop, which leaves the other outputs free to take any divider.
        clocks = self._clocks
        feedback = Signal()
        dividers = {"OP": clocks.multiply, "OS": clocks.core_divide, "OS2": clocks.link_divide}
        outputs: dict[str, Any] = {}
        for name, divider in dividers.items():
            outputs[f"p_CLK{name}_ENABLE"] = "ENABLED"
            outputs[f"p_CLK{name}_DIV"] = divider
            outputs[f"p_CLK{name}_CPHASE"] = divider - 1
            outputs[f"p_CLK{name}_FPHASE"] = 0
        m.submodules.pll = Instance(
            "EHXPLLL",
            # The loop filter that Project Trellis's ecppll gives every PLL.
            a_ICP_CURRENT="12",
            a_LPF_RESISTOR="8",
            a_MFG_ENABLE_FILTEROPAMP="1",
            a_MFG_GMCREF_SEL="2",
            p_FEEDBK_PATH="CLKOP",
            p_CLKI_DIV=clocks.divide,
            p_CLKFB_DIV=1,
            i_CLKI=self.oscillator,
            i_CLKFB=feedback,
            i_RST=0,
            i_STDBY=0,
            o_CLKOP=feedback,
            o_CLKOS=self.core_clock,
            o_CLKOS2=self.link_clock,
            o_LOCK=self.locked,
            **outputs,
        )

    def _series7(self, m: Module) -> None:
        clocks = self._clocks
        feedback = Signal()
        core_unbuffered = Signal()
        link_unbuffered = Signal()
        m.submodules.pll = Instance(
            "PLLE2_BASE",
            p_CLKIN1_PERIOD=1e9 / clocks.oscillator_hz,
            p_DIVCLK_DIVIDE=clocks.divide,
            p_CLKFBOUT_MULT=clocks.multiply,
            p_CLKOUT0_DIVIDE=clocks.core_divide,
            p_CLKOUT1_DIVIDE=clocks.link_divide,
            i_CLKIN1=self.oscillator,
            i_CLKFBIN=feedback,
            i_RST=0,
            i_PWRDWN=0,
            o_CLKFBOUT=feedback,
            o_CLKOUT0=core_unbuffered,
            o_CLKOUT1=link_unbuffered,
            o_LOCKED=self.locked,
        )
        m.submodules.core_buffer = Instance("BUFG", i_I=core_unbuffered, o_O=self.core_clock)
        m.submodules.link_buffer = Instance("BUFG", i_I=link_unbuffered, o_O=self.link_clock)
