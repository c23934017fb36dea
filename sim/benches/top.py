# amaranth: UnusedElaboratable=no
"""The top level that holds blocks side by side, so that one build serves all their benches."""

from collections.abc import Callable, Iterable
from typing import Any

from amaranth import Const, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from dyadscan.golden.config import Config
from dyadscan.hdl import layouts
from dyadscan.hdl.common.fft import Fft
from dyadscan.hdl.common.linear import Linear
from dyadscan.hdl.common.power import Power
from dyadscan.hdl.common.reorder import Reorder
from dyadscan.hdl.plain.search.engines import Search
from dyadscan.hdl.plain.search.score import Score
from dyadscan.hdl.plain.seeds import Tree
from dyadscan.hdl.plain.whiten import Whiten
from dyadscan.hdl.plain.window import Window

BLOCKS: dict[str, Callable[[Config], Any]] = {
    "window": Window,
    "fft": lambda config: Fft(size=config.fft, bits=config.windowed_bits, lanes=config.lanes),
    "power": lambda config: Power(bits=config.spectrum_bits, lanes=config.lanes),
    "whiten": Whiten,
    "reorder": lambda config: Reorder(layouts.whitened_logs(config.lanes), size=config.fft),
    "linear": lambda config: Linear(bits=config.bin_bits, lanes=config.lanes),
    "tree": Tree,
    "score": Score,
    "search": Search,
}


class Blocks(wiring.Component):
    """Has a port `block__member` for each of the blocks' own, but for the constant `ready`s."""

    def __init__(self, config: Config, names: Iterable[str] = BLOCKS) -> None:
        self._blocks = {name: BLOCKS[name](config) for name in names}
        self._ports = {
            "__".join(map(str, (name, *path))): (member, value)
            for name, block in self._blocks.items()
            for path, member, value in block.signature.flatten(block)
            if not isinstance(value, Const)
        }
        super().__init__({name: member for name, (member, _) in self._ports.items()})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for name, block in self._blocks.items():
            m.submodules[name] = block
        for name, (member, inner) in self._ports.items():
            outer = getattr(self, name)
            m.d.comb += outer.eq(inner) if member.flow == Out else inner.eq(outer)
        return m
