"""An ECP5 board's final netlist, run on behavioural models of its cells.

See docs/reference/boards.md.
"""

from dyadscan.sim.netlist.board import NetlistBoard, require_compiler

__all__ = ["NetlistBoard", "require_compiler"]
