"""Expressions on 64-bit words, simplified as they are made. Equal expressions are one object."""

import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any
from weakref import WeakValueDictionary

BITS = 64


def ones(bits: int) -> int:
    return (1 << bits) - 1


@dataclass(frozen=True, eq=False, repr=False)
class Word:
    """One of `OPERATORS` on `args`, or one of these:

    const  the number `mask`
    leaf   the register or input `source`
    read   the word of the memory `source` at the address `args[0]`
    past   `args[0]` as it was len(source) clocks ago; `source` has its values until then

    Only the bits of `mask` can be set, and the low `width` bits hold it as a signed number.
    """

    op: str
    args: tuple["Word", ...]
    mask: int
    width: int
    source: Any

    @property
    def is_const(self) -> bool:
        return self.op == "const"

    @property
    def is_stored(self) -> bool:
        return self.op in ("leaf", "past")


OPERATORS: dict[str, Callable[..., int]] = {
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "<<": lambda a, b: a << min(b, BITS),
    ">>": operator.rshift,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "extend": lambda a, sign: (a ^ sign) - sign,  # `sign` is the top bit that `a` can have
    "?": lambda flag, a, b: a if flag else b,
}
_COMMUTING = {"&", "|", "^", "+", "*", "==", "!="}
COMPARISONS = {"==", "!=", "<"}

_known: WeakValueDictionary[tuple[Any, ...], Word] = WeakValueDictionary()


def _word(op: str, args: tuple[Word, ...], mask: int, width: int, source: Any = None) -> Word:
    mask &= ones(BITS)
    if not mask:
        op, args, source = "const", (), None
    key = op, args, mask, min(width, mask.bit_length() + 1, BITS), source
    return _known.setdefault(key, Word(*key))


def const(value: int) -> Word:
    value &= ones(BITS)
    return _word("const", (), value, min(value, value ^ ones(BITS)).bit_length() + 1)


def leaf(source: Any, bits: int) -> Word:
    return _word("leaf", (), ones(bits), BITS, source)


def read(memory: Any, address: Word, bits: int) -> Word:
    return _word("read", (address,), ones(bits), BITS, memory)


def past(value: Word, first: Sequence[int] = (0,)) -> Word:
    """`value`, a clock later for each of the numbers that come `first`."""
    if value.op == "past":
        value, first = value.args[0], (*first, *value.source)
    if not first or (value.is_const and set(first) == {value.mask}):
        return value
    mask, width = value.mask, value.width
    for number in map(const, first):
        mask, width = mask | number.mask, max(width, number.width)
    return _word("past", (value,), mask, width, tuple(first))


ZERO, ONE = const(0), const(1)


def _bounds(op: str, a: Word, b: Word) -> tuple[int, int]:
    """The result's mask and width."""
    wider = max(a.width, b.width)
    match op:
        case "&":
            return a.mask & b.mask, wider
        case "|" | "^":
            return a.mask | b.mask, wider
        case "+":
            return ones((a.mask + b.mask).bit_length()), wider + 1
        case "-":
            return ones(BITS), wider + 1
        case "*":
            return ones((a.mask * b.mask).bit_length()), a.width + b.width
        case "extend":
            return ones(BITS), b.mask.bit_length()
        case "<<":
            mask = OPERATORS[op](a.mask, b.mask)
            return mask if b.is_const else ones(mask.bit_length()), a.width + b.mask
        case ">>":
            return a.mask >> b.mask if b.is_const else ones(a.mask.bit_length()), BITS
    return 1, BITS


def apply(op: str, a: Word, other: Word | int) -> Word:
    b = const(other) if isinstance(other, int) else other
    if a.is_const and b.is_const:
        return const(OPERATORS[op](a.mask, b.mask))
    if a.is_const and op in _COMMUTING:
        a, b = b, a
    if b is ZERO and op in ("|", "^", "+", "-", "<<", ">>"):
        return a
    if op == "&" and b.is_const and not a.mask & ~b.mask:
        return a
    if op == "&" and b.is_const and a.op == "&" and a.args[1].is_const:
        return apply("&", a.args[0], a.args[1].mask & b.mask)
    if op == "^" and a.op == "^" and a.args[1] is b:
        return a.args[0]
    if op in ("==", "!=") and b.is_const and b.mask <= 1 and a.mask == 1:
        return a if (op == "==") == (b is ONE) else negate(a)
    if op == "^" and b is ONE and a.op in ("==", "!="):
        return apply("!=" if a.op == "==" else "==", *a.args)
    return _word(op, (a, b), *_bounds(op, a, b))


def negate(flag: Word) -> Word:
    return apply("^", flag, 1)


def choose(flag: Word, a: Word, b: Word) -> Word:
    """`a` if `flag`, which is 0 or 1, and otherwise `b`."""
    if flag.is_const or a is b:
        return a if flag is ONE else b
    if flag.op == "^" and flag.args[1] is ONE:
        return choose(flag.args[0], b, a)
    return _word("?", (flag, a, b), a.mask | b.mask, max(a.width, b.width))


def any_of(flags: Iterable[Word]) -> Word:
    return reduce(lambda a, b: apply("|", a, b), flags, ZERO)


def all_of(flags: Iterable[Word]) -> Word:
    return reduce(lambda a, b: apply("&", a, b), flags, ONE)


def conjuncts(flag: Word) -> list[Word]:
    """Flags that are all set when, and only when, `flag` is."""
    if flag.op == "&" and all(arg.mask == 1 and not arg.is_const for arg in flag.args):
        return [part for arg in flag.args for part in conjuncts(arg)]
    return [] if flag is ONE else [flag]
