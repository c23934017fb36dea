"""What each FPGA holds, and the refusal of a design that cannot fit."""

import re
from typing import NamedTuple

from dyadscan.golden.errors import DyadscanError


class Resources(NamedTuple):
    """`bram` counts blocks of 18 kbit, so a Xilinx RAMB36 is two."""

    lut: int = 0
    ff: int = 0
    dsp: int = 0
    bram: int = 0


_NAMES = ("LUTs", "flip-flops", "multipliers", "18 kbit block RAMs")

LARGEST_ECP5 = Resources(83640, 83640, 156, 208)
# The 12F is the 25F's die, and nextpnr offers all of it.
_PARTS = {
    r"LFE5U(M|M5G)?-(12|25)F": Resources(24288, 24288, 28, 56),
    r"LFE5U(M|M5G)?-45F": Resources(43848, 43848, 72, 108),
    r"LFE5U(M|M5G)?-85F": LARGEST_ECP5,
    r"xc7a35ti?": Resources(20800, 41600, 90, 100),
    r"xc7a100ti?": Resources(63400, 126800, 240, 270),
}
CROWDED = 0.75
"""Past this share of an ECP5's LUTs, as mapped, no design has been placed."""
DENSE = 0.62
"""Past this share of its flip-flops, an ECP5 runs short of tiles for their many resets."""
_MULTIPLIER_BITS = {"ecp5": (18, 18), "series7": (18, 25)}
_BLOCK_SHAPES = ((512, 36), (1024, 18), (2048, 9), (4096, 4), (8192, 2), (16384, 1))
_LEAST_BLOCK_DEPTH, _LEAST_BLOCK_BITS = (
    256,
    8192,
)  # left to itself, anything smaller may become LUTs


def _blocks(attributes: str, width: int, depth: int) -> int:
    small = depth < _LEAST_BLOCK_DEPTH or depth * width < _LEAST_BLOCK_BITS
    if '"block"' not in attributes and (small or "ram_style" in attributes):
        return 0
    return min(-(-depth // rows) * -(-width // columns) for rows, columns in _BLOCK_SHAPES)


def least_needed(rtlil: str, family: str) -> Resources:
    """A low estimate of the multipliers and block RAMs of an elaborated design."""
    memories = re.findall(r"^((?: +attribute .*\n)*) +memory width (\d+) size (\d+)", rtlil, re.M)
    narrow, wide = _MULTIPLIER_BITS[family]
    dsp = 0
    for cell in re.findall(r"cell \$mul .*?\n\s*end", rtlil, re.DOTALL):
        a, b = sorted(int(bits) for bits in re.findall(r"\\[AB]_WIDTH (\d+)", cell))
        # A factor that is constant may become shifts, and one bit too many may be a known sign.
        if a > 2 and not re.search(r"connect \\[AB] \d+'", cell):
            dsp += -(-(a - 1) // narrow) * -(-(b - 1) // wide)
    bram = sum(_blocks(attributes, int(width), int(depth)) for attributes, width, depth in memories)
    return Resources(dsp=dsp, bram=bram)


class DoesNotFit(DyadscanError):
    """The part has too little of something."""


def _available(device: str) -> Resources | None:
    return next((has for part, has in _PARTS.items() if re.fullmatch(part, device)), None)


def _shortfalls(device: str, needed: Resources, available: Resources) -> list[str]:
    return [
        f"at least {need} {name} where the {device} has {have}"
        for name, need, have in zip(_NAMES, needed, available, strict=True)
        if need > have
    ]


def fits(device: str, needed: Resources) -> bool:
    available = _available(device)
    return available is not None and not _shortfalls(device, needed, available)


def is_dense(device: str, needed: Resources) -> bool:
    available = _available(device)
    return available is not None and needed.ff > DENSE * available.ff


def check_fit(device: str, needed: Resources, *, roomy: bool = False) -> None:
    """Refuse what a known part has too little of. An unknown part is left to its tools.

    With `roomy`, also refuse a design that would crowd the part.
    """
    if not (available := _available(device)):
        return
    short = _shortfalls(device, needed, available)
    if roomy and not short and needed.lut > CROWDED * available.lut:
        short = [f"{needed.lut} LUTs, over {CROWDED:.0%} of the {device}, which is hard to place"]
    if short:
        larger = "" if available == LARGEST_ECP5 else "a larger part or "
        raise DoesNotFit(
            f"the design needs {', and '.join(short)}; choose {larger}a smaller core, "
            "whose size depends on its profile, lanes, FFT, span, window and ring"
        )
