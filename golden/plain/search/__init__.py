"""Bit-accurate models of the blocks in `hdl/plain/search`, under the same names."""
