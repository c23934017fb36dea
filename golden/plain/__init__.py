"""Bit-accurate models of the blocks in `hdl/plain`, under the same names."""
