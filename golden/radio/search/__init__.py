"""Bit-accurate models of the blocks in `hdl/radio/search`, under the same names."""
