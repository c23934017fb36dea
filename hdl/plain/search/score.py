"""The score: the paper's log likelihood ratio J, of a box of L bins that sum to S.

The paper writes J = L (Z - 1 - ln Z) with the mean Z = S / L. This is the same with no division:

    J = (S - L) - L (ln S - ln L)
"""

import math
from typing import Any

from amaranth import Module, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from dyadscan.golden import tables
from dyadscan.golden.config import BIN_FRACTION, Config
from dyadscan.hdl.arithmetic import NORMALIZE_LATENCY, normalize
from dyadscan.hdl.pipeline import delay, gate, long_delay, lookup

_LN_WHOLE_BITS = 5  # ln 2^40 is under 32


class Score(wiring.Component):
    """Scores one box a clock.

    total
        S, the sum of the box's bins.
    width, height
        Its bins and frames, whose product is the area L.
    score
        J, `latency` clocks later, in the units of S. It is 0 where the mean is not above the
        noise, as the paper's max(Z, 1) makes it.
    """

    latency = NORMALIZE_LATENCY + 5

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "total": In(config.sum_bits),
                "width": In(range(config.fft + 1)),
                "height": In(range(config.span + 1)),
                "score": Out(signed(config.sum_bits + 1)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config = self._config
        fraction = config.ln_fraction
        ln_bits = _LN_WHOLE_BITS + fraction
        ln_powers_of_two = tables.ln_power_of_two(64, fraction)

        # Clocks 1 to 4: L and ln L. The sum's own fractional bits are taken off along with ln L.
        # A table's word 0 serves the full length, so the top bit is not in its address.
        ln_widths = tables.ln_length(config.fft, fraction) + ln_powers_of_two[BIN_FRACTION]
        ln_width = lookup(m, ln_widths, ln_bits, self.width[:-1])
        box_width = delay(m, self.width)
        if config.span > 1:
            ln_heights = tables.ln_length(config.span, fraction)
            ln_height = lookup(m, ln_heights, ln_bits, self.height[:-1])
            box_height = delay(m, self.height)
            ln_area = delay(m, ln_width + ln_height, 2)
            area = delay(m, (box_width * box_height)[: config.cells.bit_length()], 4)
        else:
            ln_area = delay(m, ln_width, 2)
            area = delay(m, box_width, 4)

        # Clocks 1 to 6: ln S is ln 2^exponent + ln mantissa, and ln Z is that less ln L.
        floating = normalize(m, self.total, config.ln_index_bits)
        ln_exponents = ln_powers_of_two % (1 << ln_bits)
        ln_exponent = lookup(m, ln_exponents, ln_bits, floating.exponent, latency=1)
        ln_mantissas = tables.ln_mantissa(config.ln_index_bits, fraction)
        ln_mantissa = lookup(m, ln_mantissas, fraction, floating.mantissa)
        ln_scale = delay(m, ln_exponent - ln_area)
        ln_mean = delay(m, ln_mantissa + ln_scale)

        # Clock 7: L ln Z. No mean exceeds the largest bin, which keeps the multiplier narrow.
        largest_ln_mean = (config.bin_bits - BIN_FRACTION) * math.log(2) + 0.1
        used_bits = fraction + int(largest_ln_mean).bit_length()
        factor = delay(m, area)
        product = delay(m, factor * ln_mean[:used_bits])
        ln_mean_positive = delay(m, ~ln_mean[-1])
        box_total = long_delay(m, self.total, 5)
        excess = delay(m, box_total - (area << BIN_FRACTION), 2)

        # Clock 8. Near Z = 1 the tables' rounding may give the two signs apart, so both count.
        above_noise = ~excess[-1] & ln_mean_positive
        likelihood = gate(m, excess - product[fraction - BIN_FRACTION :], above_noise)
        m.d.comb += self.score.eq(likelihood)
        return m
