"""The blocks that both profiles use: the FFT, the powers and the sum tree (Algorithm 1)."""
