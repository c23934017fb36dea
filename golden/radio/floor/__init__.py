"""Bit-accurate models of the blocks in `hdl/radio/floor`, under the same names."""
