"""Rewrites a design, clock for clock, into the Verilog that Verilator runs fastest."""

OPTIMIZE = "-O2 -fno-tree-vectorize -falign-functions=64"
"""For the C++ compiler. Packing neighbouring words into vectors only costs time, and
the place of the code in memory can change its speed by a quarter."""

FLAGS = ("-fno-reorder",)
"""For Verilator. The statements are in order, and sorting so many would take it minutes."""
