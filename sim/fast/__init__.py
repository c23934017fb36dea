"""Rewrites a design, clock for clock, into the Verilog that Verilator runs fastest."""
