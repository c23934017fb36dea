"""Rewrites a design, clock for clock, into the Verilog that Verilator runs fastest."""

OPTIMIZE = "-O2 -fno-tree-vectorize"
"""For the C++ compiler. Packing neighbouring words into vectors only costs time."""

FLAGS = ("-fno-reorder",)
"""For Verilator. The statements are in order, and sorting so many would take it minutes."""
