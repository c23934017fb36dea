"""Bit-accurate model of the FFT: radix 2², decimation in frequency."""

import numpy as np
from numpy.typing import NDArray

from dyadscan.golden import tables
from dyadscan.golden.arithmetic import narrow, round_shift
from dyadscan.golden.config import TWIDDLE_FRACTION, Config
from dyadscan.golden.tables import Ints


def butterfly(part: Ints, size: int) -> Ints:
    """Replace the halves a, b of each block of `size` by a + b, b - a.

    b - a takes half the logic of the usual a - b, and only changes the sign of some bins.
    """
    a, b = np.split(part.reshape(-1, size), 2, axis=1)
    return np.concatenate([a + b, b - a], axis=1).reshape(part.shape)


def quarter_turn(re: Ints, im: Ints, size: int) -> tuple[Ints, Ints]:
    """Multiply the last quarter of each block by -j."""
    turn = np.arange(re.shape[-1]) % size >= size * 3 // 4
    return np.where(turn, im, re), np.where(turn, -re, im)


def rotate(re: Ints, im: Ints, size: int, bits: int, drop: int) -> tuple[Ints, Ints]:
    """Multiply values of `bits` bits by the twiddle factors and drop `drop` low bits."""
    cos, sin = (np.resize(part, re.shape[-1]) for part in tables.twiddles(size))
    re, im, shift = narrow(re, im, bits)
    back = TWIDDLE_FRACTION + drop - shift
    return round_shift(re * cos - im * sin, back), round_shift(re * sin + im * cos, back)


def fft(config: Config, re: Ints, im: Ints) -> tuple[Ints, Ints]:
    """Transform frames (frames, N). The output is in bit-reversed order."""
    size, bits = config.fft, config.windowed_bits
    while size >= 4:
        re, im = quarter_turn(butterfly(re, size), butterfly(im, size), size)
        re, im = butterfly(re, size // 2), butterfly(im, size // 2)
        if size > 4:
            first = size == config.fft
            re, im = rotate(re, im, size, bits + 2, drop=0 if first else 1)
            bits += 3 if first else 1
        size //= 4
    if size == 2:
        re, im = butterfly(re, 2), butterfly(im, 2)
    return re, im


def as_dft(config: Config, re: Ints, im: Ints) -> NDArray[np.complex128]:
    """Undo the output's order, signs and scale, to set it beside `numpy.fft.fft`."""
    sign = 1 - 2 * (np.bitwise_count(np.arange(config.fft)) & 1).astype(np.int64)
    spectrum = np.empty(re.shape, np.complex128)
    spectrum[..., tables.bin_of_position(config.fft) ^ (config.fft // 2)] = (re + 1j * im) * sign
    return spectrum * 2.0 ** (config.rotations - 1)
