"""Chooses what feeds the core: the ADC, the test source, or words from the host."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dyadscan.boards.gateware.adc import ADC_PINS, AdcPort
from dyadscan.boards.gateware.bursts import Bursts
from dyadscan.boards.protocol import Source
from dyadscan.golden.config import Config
from dyadscan.hdl import layouts

REPLAY = wiring.Signature({"sample": Out(1), "power": Out(1), "word": Out(32), "room": In(1)})
"""`sample` or `power` pulses to push `word`, only while there is `room`. Only a push ends that."""


class Sources(wiring.Component):
    """Replayed words wait for the core. Live samples cannot: `overruns` counts their gaps.

    A replayed word takes at most two clocks, while the core is ready.
    """

    def __init__(self, config: Config, *, burst_period: int) -> None:
        self._config, self._burst_period = config, burst_period
        super().__init__(
            {
                "source": In(3),
                "offset_binary": In(1),
                "adc": In(ADC_PINS),
                "replay": In(REPLAY),
                "samples": Out(stream.Signature(layouts.samples(config))),
                "powers": Out(stream.Signature(layouts.bins(config))),
                "overrun": Out(1),
                "overruns": Out(16),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, samples, powers = self._config, self.samples, self.powers
        m.submodules.adc = adc = AdcPort(config)
        m.submodules.bursts = bursts = Bursts(config, period=self._burst_period)
        connect(m, flipped(self.adc), adc.pins)

        replaying = Signal()
        testing = Signal()
        sampling = Signal()
        counting = Signal()
        m.d.sync += [
            replaying.eq(self.source == Source.REPLAY),
            testing.eq(self.source.matches(Source.ALONE, Source.TEST)),
            sampling.eq(self.source == Source.ADC),
            counting.eq(self.source.matches(Source.TEST, Source.ADC)),
            adc.offset_binary.eq(self.offset_binary),
        ]
        m.d.comb += bursts.run.eq(testing)

        words = Signal(data.ArrayLayout(32, config.lanes), reset_less=True)
        lane = Signal(range(config.lanes))
        pushed = self.replay.sample | self.replay.power
        with m.If(pushed):
            m.d.sync += [words.eq(Cat(*words[1:], self.replay.word)), lane.eq(lane + 1)]
        with m.If(~replaying):
            m.d.sync += lane.eq(0)

        # A whole beat waits in `words` until the core has taken the one before.
        whole = Signal()
        whole_next = Signal()
        is_power = Signal()
        offering = Signal()
        m.d.comb += [
            offering.eq(replaying & (samples.valid | powers.valid)),
            whole_next.eq(replaying & (pushed & (lane == config.lanes - 1) | whole & offering)),
        ]
        m.d.sync += [whole.eq(whole_next), self.replay.room.eq(replaying & ~whole_next)]
        with m.If(pushed):
            m.d.sync += is_power.eq(self.replay.power)

        replayed = Cat(word[n : n + config.iq_bits] for word in words for n in (0, 16))
        live = Mux(sampling, adc.o.payload, bursts.o.payload)
        live_valid = Signal()
        m.d.comb += live_valid.eq(sampling & adc.o.valid | testing & bursts.o.valid)
        with m.If(offering):
            m.d.sync += [
                samples.valid.eq(samples.valid & ~samples.ready),
                powers.valid.eq(powers.valid & ~powers.ready),
            ]
        with m.Else():
            m.d.sync += [
                samples.payload.eq(Mux(replaying, replayed, live)),
                samples.valid.eq(live_valid | replaying & whole & ~is_power),
                powers.payload.eq(Cat(word[: config.bin_bits] for word in words)),
                powers.valid.eq(replaying & whole & is_power),
            ]

        refused = Signal()
        was_refused = Signal()
        at_limit = Signal()
        m.d.sync += [
            refused.eq(samples.valid & ~samples.ready),
            was_refused.eq(refused),
            self.overrun.eq(counting & (refused & ~was_refused | sampling & adc.overrun)),
        ]
        with m.If(self.overrun & ~at_limit):
            m.d.sync += [self.overruns.eq(self.overruns + 1), at_limit.eq(self.overruns == 0xFFFE)]
        with m.If(~counting):
            m.d.sync += [self.overruns.eq(0), at_limit.eq(0)]
        return m
