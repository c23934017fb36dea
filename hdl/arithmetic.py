"""Pipelined fixed-point steps that several blocks share. They name registers as `pipeline` does."""

from functools import reduce
from operator import add
from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, signed
from amaranth.utils import ceil_log2

from dyadscan.golden.config import MULTIPLIER_BITS
from dyadscan.hdl.pipeline import delay, result_name

ROUND_LATENCY = 2
NARROW_LATENCY = 1 + ROUND_LATENCY + 1
NORMALIZE_LATENCY = 3


def less(a: Any, b: Any) -> Any:
    """a < b, as the sign of the difference: one carry chain, where Yosys's `<` adds logic to it."""
    return (a - b)[-1]


def overflows(value: Any, bits: int) -> Any:
    """Whether a signed value needs more than `bits` bits: those from its sign up then differ."""
    top = value[bits - 1 :]
    return top.any() & ~top.all()


def saturate(value: Any, bits: int) -> Any:
    """Clip a signed value to `bits` bits."""
    most_negative = 1 << (bits - 1)
    limit = Mux(value[-1], most_negative, most_negative - 1)
    return Mux(overflows(value, bits), limit, value[:bits]).as_signed()


def _rounds_up(value: Any, shift: int) -> Any:
    """Whether the `shift` low bits are over a half, or a half under an odd bit."""
    if shift == 0:
        return Const(0)
    half, odd, rest = value[shift - 1], value[shift], value[: shift - 1]
    return half & (odd | rest.any())


def round_shift(
    m: Module,
    value: Any,
    bits: int,
    shifts: tuple[int, int],
    choice: Any = 0,
    *,
    name: str | None = None,
) -> Any:
    """Divide by 2^shifts[choice], ties to even. The caller knows that `bits` bits hold it."""
    name = name or result_name()
    truncated = Signal(bits, reset_less=True, name=f"{name}_truncated")
    carry = Signal(reset_less=True, name=f"{name}_carry")
    rounded = Signal(signed(bits), reset_less=True, name=name)
    m.d.sync += [
        truncated.eq(Mux(choice, value >> shifts[1], value >> shifts[0])),
        carry.eq(Mux(choice, _rounds_up(value, shifts[1]), _rounds_up(value, shifts[0]))),
        rounded.eq(truncated + carry),
    ]
    return rounded


def constant_product_latency(factor: int) -> int:
    """The least clocks that `constant_product` takes: a tree of adders, then the sign."""
    return ceil_log2(factor.bit_count()) + 1


def constant_product(
    m: Module, value: Any, factor: int, clocks: int, *, name: str | None = None
) -> Any:
    """`value` * `factor`, `clocks` later, with no multiplier: a shifted term for each 1 bit."""
    name = name or result_name()
    terms = [value.shift_left(n) for n in range(factor.bit_length()) if abs(factor) >> n & 1]
    for level in range(clocks - 1):
        pairs = [terms[n : n + 2] for n in range(0, len(terms), 2)]
        terms = [
            delay(m, reduce(add, pair), name=f"{name}_level{level}_sum{n}")
            for n, pair in enumerate(pairs)
        ]
    (magnitude,) = terms or [Const(0)]
    return delay(m, -magnitude if factor < 0 else magnitude, name=name)


class Narrowed(NamedTuple):
    """A complex value that fits a multiplier. If `shifted`, that took `narrow_shift` bits off."""

    re: Any
    im: Any
    shifted: Any


def narrow_shift(bits: int) -> int:
    """The bits by which a value of this width is too wide for a multiplier."""
    return max(0, bits - MULTIPLIER_BITS)


def narrow(m: Module, re: Any, im: Any, *, name: str | None = None) -> Narrowed:
    """Fit a complex value to a multiplier. Only one that is too large loses its low bits."""
    name = name or result_name()
    shift = narrow_shift(len(re))
    if shift == 0:
        re = delay(m, re, NARROW_LATENCY, name=f"{name}_re")
        im = delay(m, im, NARROW_LATENCY, name=f"{name}_im")
        return Narrowed(re, im, Const(0))
    too_large = overflows(re, MULTIPLIER_BITS) | overflows(im, MULTIPLIER_BITS)
    large = delay(m, too_large, name=f"{name}_large")
    re = delay(m, re, name=f"{name}_re_wide")
    im = delay(m, im, name=f"{name}_im_wide")
    re = round_shift(m, re, MULTIPLIER_BITS, (0, shift), large, name=f"{name}_re_rounded")
    im = round_shift(m, im, MULTIPLIER_BITS, (0, shift), large, name=f"{name}_im_rounded")
    # A multiplier takes over half a clock, so its last register must be free to lie beside it.
    return Narrowed(
        re=delay(m, re, name=f"{name}_re"),
        im=delay(m, im, name=f"{name}_im"),
        shifted=delay(m, large, ROUND_LATENCY + 1, name=f"{name}_shifted"),
    )


class Normalized(NamedTuple):
    """The position of a value's leading one, the bits after it, and whether there is one."""

    exponent: Any
    mantissa: Any
    nonzero: Any


def normalize(m: Module, value: Any, mantissa_bits: int, *, name: str | None = None) -> Normalized:
    """Put an unsigned value of up to 64 bits into floating point, for a table of logarithms.

    Each clock finds one base-4 digit of the exponent: the highest group of 16 bits that is not
    zero, then of 4 bits within that, then of 1. It keeps that group and the bits just under it.
    """
    name = name or result_name()
    rest = Cat(Const(0, mantissa_bits), value)
    exponent = Cat()
    for group in 16, 4, 1:
        kept = Signal(mantissa_bits + group, reset_less=True, name=f"{name}_top{group}")
        digit = Signal(2, reset_less=True, name=f"{name}_digit{group}")
        m.d.sync += [kept.eq(rest), digit.eq(0)]
        # A later assignment wins, so the highest group does.
        for low in range(group, len(rest) - mantissa_bits, group):
            with m.If(rest[mantissa_bits + low :][:group].any()):
                m.d.sync += [kept.eq(rest[low:]), digit.eq(low // group)]
        higher_digits = delay(m, exponent, name=f"{name}_digits_over{group}")
        exponent = Cat(digit, higher_digits)
        rest = kept
    return Normalized(exponent, mantissa=rest[:mantissa_bits], nonzero=rest[-1])
