"""How one I or Q value is stored, the names that tools give each type, and its decoding."""

import re
from dataclasses import dataclass

import numpy as np

from dyadscan.golden.errors import DyadscanError

_NAME = re.compile(r"([cr])([iuf])(8|16|24|32|64)(?:_?(le|be))?")
_WIDTHS = {"i": (8, 16, 24, 32), "u": (8, 16, 32), "f": (32, 64)}
_ALIASES = {
    alias: name
    for name, aliases in {
        "cu8": "uc8 complex16u",
        "ci8": "cs8 sc8 c8 complex16s",
        "cu16": "complex32u",
        "ci16": "cs16 sc16 c16 complex32s",
        "ci24": "cs24",
        "ci32": "cs32 sc32 c32",
        "cf32": "fc32 cfile complex complex64",
        "cf64": "fc64 complex128",
        "ru8": "u8",
        "ri8": "s8",
        "ru16": "u16",
        "ri16": "s16",
        "rf32": "f32",
        "rf64": "f64",
    }.items()
    for alias in aliases.split()
}


@dataclass(frozen=True)
class SampleType:
    """`kind` is `i`, `u` or `f`; `bits` is the width of I alone; `zero` is the stored zero.

    An integer's range may leave `headroom` of its upper bits unused.
    """

    kind: str
    bits: int
    big_endian: bool = False
    zero: float = 0.0
    headroom: int = 0

    @property
    def is_float(self) -> bool:
        return self.kind == "f"

    @property
    def size(self) -> int:
        """Bytes in one complex sample."""
        return self.bits // 4

    @property
    def name(self) -> str:
        """SigMF's spelling, such as `ci16_le`."""
        order = "" if self.bits == 8 else "_be" if self.big_endian else "_le"
        return f"c{self.kind}{self.bits}{order}"

    @property
    def option(self) -> str:
        """The spelling that people know, for `--format`: `cs16`, `cs16_be`."""
        return self.name.replace("ci", "cs").removesuffix("_le")

    @property
    def full_scale(self) -> float | None:
        """2^(bits - 1) for the bits in use, which values stay within. Floats have none."""
        return None if self.is_float else 2.0 ** (self.bits - self.headroom - 1)

    @property
    def rails(self) -> tuple[float, float] | None:
        """The lowest and highest decoded values. Floats have none."""
        if self.full_scale is None:
            return None
        low = -self.zero if self.kind == "u" else -self.full_scale
        return low, low + 2 * self.full_scale - 1

    @property
    def dtype(self) -> np.dtype:
        """The narrowest complex type that holds every sample exactly."""
        wide = self.bits > (32 if self.is_float else 24)
        return np.dtype(np.complex128 if wide else np.complex64)

    def decode(self, data: np.ndarray) -> np.ndarray:
        """Turn bytes into floats I, Q, I, Q, ... The result may share memory with `data`."""
        order = ">" if self.big_endian else "<"
        if self.bits == 24:
            padded = np.zeros((len(data) // 3, 4), np.uint8)
            padded[:, slice(0, 3) if self.big_endian else slice(1, 4)] = data.reshape(-1, 3)
            stored = padded.view(f"{order}i4").ravel() >> 8
        else:
            stored = data.view(f"{order}{self.kind}{self.bits // 8}")
        values = stored.astype(f"f{self.dtype.itemsize // 2}", copy=False)
        if self.zero:
            values -= self.zero
        return values


def lookup(name: str) -> tuple[SampleType, bool] | None:
    """The type that `name` means and whether it is complex, or None for an unknown name."""
    base, underscore, order = name.strip().lower().partition("_")
    match = _NAME.fullmatch(_ALIASES.get(base, base) + underscore + order)
    if not match or int(match[3]) not in _WIDTHS[match[2]]:
        return None
    kind, bits = match[2], int(match[3])
    zero = (2**bits - 1) / 2 if kind == "u" else 0.0
    return SampleType(kind, bits, match[4] == "be" and bits > 8, zero), match[1] == "c"


def real_valued(evidence: str) -> DyadscanError:
    """The refusal of samples that have no Q."""
    return DyadscanError(f"the samples are real-valued ({evidence}); complex IQ samples are needed")
