"""Registers, counters and memories for pipelines that never stall.

Data registers have no reset, which keeps the reset net small; only flags and counters have one.
"""

from collections.abc import Iterable
from typing import Any

from amaranth import Cat, Module, Mux, Shape, Signal, Value
from amaranth.hdl import ValueCastable
from amaranth.lib import stream, wiring
from amaranth.lib.memory import Memory

_BLOCK_BITS = 16384  # of a block RAM, without the parity bits that only shallow ones can use
_DEEP = 2048


def flow(shape: Any) -> Any:
    """A stream whose receiver is always ready."""
    return stream.Signature(shape, always_ready=True)


def chain(source: Any, blocks: dict[str, Any], sink: Any) -> Module:
    """A module of `blocks` in a row, between a component's own `source` and `sink` streams."""
    m, stream_out = Module(), wiring.flipped(source)
    for name, block in blocks.items():
        m.submodules[name] = block
        wiring.connect(m, stream_out, block.i)
        stream_out = block.o
    wiring.connect(m, stream_out, wiring.flipped(sink))
    return m


def delay(m: Module, value: Any, clocks: int = 1, *, reset: bool = False) -> Any:
    """`value` as it was `clocks` ago."""
    for _ in range(clocks):
        shape = (value if isinstance(value, ValueCastable) else Value.cast(value)).shape()
        register = Signal(shape, reset_less=not reset, src_loc_at=1)
        m.d.sync += register.eq(value)
        value = register
    return value


def delay_flag(m: Module, value: Any, clocks: int = 1) -> Any:
    """Like `delay`, for a flag that a reset has to clear."""
    return delay(m, value, clocks, reset=True)


def gate(m: Module, value: Any, keep: Any) -> Any:
    """`value` a clock later, or zero unless `keep`. The flip-flop's clear input does the work."""
    register = Signal(value.shape(), reset_less=True, src_loc_at=1)
    m.d.sync += register.eq(Mux(keep, value, 0))
    return register


def hold(m: Module, value: Any, load: Any) -> Any:
    """`value` as it was at the last `load`."""
    register = Signal(value.shape(), reset_less=True, src_loc_at=1)
    with m.If(load):
        m.d.sync += register.eq(value)
    return register


def counter(m: Module, step: Any, period: int) -> Any:
    """How many `step`s came before this clock, modulo a power of two."""
    count = Signal(range(period), src_loc_at=1)
    with m.If(step):
        m.d.sync += count.eq(count + 1)
    return count


def ends(m: Module, step: Any, count: Any) -> Any:
    """High with each `step` after which `count`, the low bits of its counter, is zero again."""
    if len(count) <= 1:
        return step & count.all()
    due = Signal()
    with m.If(step):
        m.d.sync += due.eq(count == (1 << len(count)) - 2)
    return step & due


def last_of(m: Module, step: Any, period: int) -> Any:
    """High with every `period`-th `step`."""
    return ends(m, step, counter(m, step, period))


def _style(depth: int, least: int) -> dict[str, Any]:
    # Left alone, Yosys spends hundreds of LUTs to save one block RAM.
    return {"ram_style": "block"} if depth >= least else {}


def _columns(shape: Any, depth: int) -> list[slice]:
    """The bits of a deep memory that each fill one block RAM.

    Yosys would stack wider blocks, with a multiplexer that rules out their output registers.
    """
    width, step = Shape.cast(shape).width, max(1, _BLOCK_BITS // depth)
    return [slice(low, min(low + step, width)) for low in range(0, width, step)]


def _fitted(m: Module, shape: Any, value: Any) -> Any:
    word = Signal(shape)
    m.d.comb += Value.cast(word).eq(value)
    return word


def lookup(m: Module, table: Iterable[int], shape: Any, address: Any, latency: int = 2) -> Any:
    """`table[address]`, by default two clocks later: block RAM is too slow to feed logic."""
    values = [int(value) for value in table]
    if len(values) > _DEEP and len(columns := _columns(shape, len(values))) > 1:
        parts = []
        for bits in columns:
            column = [value % (1 << bits.stop) >> bits.start for value in values]
            parts.append(lookup(m, column, bits.stop - bits.start, address, latency))
        return _fitted(m, shape, Cat(parts))
    attrs = _style(len(values), 64) if latency > 1 else {}
    m.submodules += (memory := Memory(shape=shape, depth=len(values), init=values, attrs=attrs))
    port = memory.read_port(domain="comb")
    m.d.comb += port.addr.eq(address)
    return delay(m, port.data, latency)


def ram(m: Module, shape: Any, depth: int, *, write: tuple[Any, Any, Any], read: Any) -> Any:
    """The word at address `read`, a clock later. `write` is the enable, address and data.

    No user reads a word in the clock that writes it, and the attribute spares the logic that
    would define the result. Yosys only honours it where it infers the read register itself.
    """
    if depth > _DEEP and len(columns := _columns(shape, depth)) > 1:
        enable, address, word = *write[:2], Value.cast(_fitted(m, shape, write[2]))
        parts = [
            ram(m, len(word[bits]), depth, write=(enable, address, word[bits]), read=read)
            for bits in columns
        ]
        return _fitted(m, shape, Cat(parts))
    return delay(m, _memory(m, shape, depth, write, read, {"no_rw_check": 1} | _style(depth, 32)))


def lut_ram(m: Module, shape: Any, depth: int, *, write: tuple[Any, Any, Any], read: Any) -> Any:
    """Like `ram`, for a small memory that answers in the same clock."""
    return _memory(m, shape, depth, write, read, {"ram_style": "distributed"} if depth > 2 else {})


def _memory(
    m: Module, shape: Any, depth: int, write: tuple[Any, Any, Any], read: Any, attrs: dict[str, Any]
) -> Any:
    m.submodules += (memory := Memory(shape=shape, depth=depth, init=[], attrs=attrs))
    writer, reader = memory.write_port(), memory.read_port(domain="comb")
    enable, address, word = write
    m.d.comb += [writer.en.eq(enable), writer.addr.eq(address), writer.data.eq(word)]
    m.d.comb += reader.addr.eq(read)
    return reader.data
