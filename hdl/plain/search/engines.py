"""The search at line rate: as many state machines as the worst case needs, taking tiles in turn."""

from typing import Any

from amaranth import Module, ResetInserter, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from dyadscan.golden.config import Config
from dyadscan.hdl import layouts
from dyadscan.hdl.pipeline import (
    Write,
    counter,
    delay,
    delay_flag,
    flow,
    gate,
    last_of,
    local,
    lut_ram,
    submodule,
)
from dyadscan.hdl.plain.search.binary_search import Engine
from dyadscan.hdl.plain.search.gather import gather
from dyadscan.hdl.plain.search.prefix_sums import PrefixSums


class Search(wiring.Component):
    """Turns each tile's seeds into boxes. It never pushes back.

    `latency` is the most clocks from a tile's last seed to its last result.

    bins
        Whitened bins in ascending order.
    seeds
        The tree's seeds for them, a little later.
    split
        The fall in score that ends a signal.
    restart
        A pulse that empties the search a clock later. Use it in place of a `ResetInserter`, whose
        one net would reach every engine.
    o
        Each tile's boxes and its end, in tile order.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        schedule = config.schedule
        # The first pass over the seeds keeps pace with them, so only its end counts.
        self.latency = schedule.clocks - schedule.seeds // 2 + 2
        if config.engines > 1:
            self.latency += schedule.rounds + 5
        super().__init__(
            {
                "bins": In(flow(layouts.bins(config))),
                "seeds": In(flow(layouts.seed(config))),
                "split": In(16),
                "restart": In(1),
                "o": Out(flow(layouts.result(config))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config = self._config
        shared = Module()
        restart_shared = delay_flag(m, self.restart)
        m.submodules.shared = ResetInserter(restart_shared)(shared)
        shared.submodules.prefix_sums = prefix_sums = PrefixSums(
            size=config.fft, bits=config.bin_bits, lanes=config.lanes, span=config.span
        )
        wiring.connect(m, wiring.flipped(self.bins), prefix_sums.i)

        engines = [Engine(config) for _ in range(config.engines)]
        sums = [engine.sums for engine in engines]
        seeds = [engine.seeds for engine in engines]
        _deal(submodule(shared, "deal_sums"), prefix_sums.o, sums, config.tile_clocks)
        _deal(submodule(shared, "deal_seeds"), self.seeds, seeds, config.schedule.seeds)

        restarts = [local(m, self.restart, name=f"restart_{n}") for n in range(len(engines))]
        for n, engine in enumerate(engines):
            m.submodules[f"engine_{n}"] = ResetInserter(restarts[n])(engine)
            m.d.comb += engine.split.eq(self.split)

        if len(engines) == 1:
            valid, word = engines[0].o.valid, engines[0].o.payload
        else:
            queues = self._add_queues(m, engines, restarts)
            valid = gather(shared, [queue.o.valid for queue in queues], name="valid", reset=True)
            word = gather(shared, [queue.o.payload.as_value() for queue in queues], name="word")
        result_valid = delay_flag(shared, valid)
        result = delay(shared, word)
        m.d.comb += [self.o.valid.eq(result_valid), self.o.payload.eq(result)]
        return m

    def _add_queues(self, m: Module, engines: list[Engine], restarts: list[Any]) -> list[Any]:
        """A ring of queues, each of which needs only the one before it."""
        queues = [_ResultQueue(self._config, first=n == 0) for n in range(len(engines))]
        for n, queue in enumerate(queues):
            m.submodules[f"queue_{n}"] = ResetInserter(restarts[n])(queue)
            wiring.connect(m, engines[n].o, queue.i)
            m.d.comb += queue.take_turn.eq(queues[n - 1].pass_turn)
        return queues


class _ResultQueue(wiring.Component):
    """An engine may finish before the one ahead of it, so its results wait for their turn.

    i
        The engine's results.
    take_turn
        A pulse after which one tile's results go out. The `first` queue begins with the turn.
    pass_turn
        A pulse a clock after the last of them has been read.
    o
        Those results. The payload is zero at all other times.
    """

    def __init__(self, config: Config, *, first: bool) -> None:
        self._layout, self._first = layouts.result(config), first
        self._depth = 1 << ceil_log2(2 * config.schedule.rounds)  # an engine holds two tiles
        results = flow(self._layout)
        super().__init__(
            {"i": In(results), "take_turn": In(1), "pass_turn": Out(1), "o": Out(results)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        newest = delay(m, self.i.payload)
        writing = delay_flag(m, self.i.valid)
        sending = Signal()
        # The counters' top bit tells a full queue from an empty one.
        written = counter(m, writing, 2 * self._depth)
        sent = counter(m, sending, 2 * self._depth)
        write = Write(writing, written[:-1], newest)
        oldest = lut_ram(m, self._layout, self._depth, write=write, read=sent[:-1])

        has_turn = Signal(init=self._first)
        tile_ends = sending & oldest.end
        m.d.comb += sending.eq(has_turn & (sent != written))
        m.d.sync += has_turn.eq(self.take_turn | (has_turn & ~tile_ends))
        m.d.sync += [self.pass_turn.eq(tile_ends), self.o.valid.eq(sending)]
        sent_word = gate(m, oldest, sending)
        m.d.comb += self.o.payload.eq(sent_word)
        return m


def _deal(m: Module, source: Any, sinks: list[Any], words: int) -> None:
    """Give each tile of `words` words to the next sink."""
    tile_ends = last_of(m, source.valid, words)
    turn = Signal(len(sinks), init=1)  # a bit for each sink
    with m.If(tile_ends):
        m.d.sync += turn.eq(turn.rotate_left(1))
    # Several engines lie far apart, so the way to them gets a clock of its own.
    clocks = int(len(sinks) > 1)
    dealt = delay(m, source.payload, clocks)
    for n, sink in enumerate(sinks):
        valid = delay_flag(m, source.valid & turn[n], clocks, name=f"dealt_to_{n}")
        m.d.comb += [sink.valid.eq(valid), sink.payload.eq(dealt)]
