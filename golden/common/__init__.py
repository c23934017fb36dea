"""Bit-accurate models of the blocks in `hdl/common`, under the same names."""
