"""Bit-accurate models of the blocks in `hdl/radio/events`, under the same names."""
