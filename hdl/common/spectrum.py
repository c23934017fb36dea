# amaranth: UnusedElaboratable=no
"""From samples to the power in each bin."""

from typing import Any

from amaranth import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from dyadscan.golden.config import Config
from dyadscan.hdl import layouts
from dyadscan.hdl.common.fft import Fft
from dyadscan.hdl.common.power import Power
from dyadscan.hdl.pipeline import chain, flow


def at_limit(sample: Any) -> Any:
    """Whether I or Q is at either end of its range, where the converter may have clipped it."""
    limit = 1 << (len(sample.i) - 1)
    return Cat((part == -limit) | (part == limit - 1) for part in (sample.i, sample.q)).any()


class Spectrum(wiring.Component):
    """Window or fold, FFT and power. `latency` runs from a frame's last sample to its last bin.

    `weighting` is the profile's window or fold, under the name that it has in waveforms.

    i
        Samples, with any gaps.
    o
        Log powers, in the FFT's order.
    """

    def __init__(self, config: Config, **weighting: wiring.Component) -> None:
        self._blocks: dict[str, Any] = {
            **weighting,
            "fft": Fft(size=config.fft, bits=config.windowed_bits, lanes=config.lanes),
            "power": Power(bits=config.spectrum_bits, lanes=config.lanes),
        }
        self.latency = sum(block.latency for block in self._blocks.values())
        super().__init__(
            {
                "i": In(flow(layouts.samples(config))),
                "o": Out(flow(layouts.log_powers(config.lanes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        return chain(self.i, self._blocks, self.o)
