"""The operators of Amaranth's netlist, as expressions on words."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import groupby

from dyadscan.sim.fast.bits import HIGH, LOW, Bit, Bits, join, pieces, split
from dyadscan.sim.fast.words import BITS, ONE, ZERO, Word, all_of, any_of, apply, choose, negate


def equal(a: Bits, b: Bits) -> Word:
    # Extending both sides repeats their top pair of bits, which says nothing new.
    pairs = [pair for pair, _ in groupby(zip(a, b, strict=True)) if pair[0] != pair[1]]
    if len({x.word for x, _ in pairs}) == len(pairs):
        return all_of([apply("==", join([x]), join([y])) for x, y in pairs])
    left, right = (pieces([pair[side] for pair in pairs]) for side in (0, 1))
    return all_of([apply("==", join(x), join(y)) for x, y in zip(left, right, strict=True)])


def _any(bits: Bits) -> Word:
    live = [bit for bit, _ in groupby(bits) if bit != LOW]
    if len({bit.word for bit in live}) == len(live):
        return any_of([join([bit]) for bit in live])
    return any_of([apply("!=", join(piece), 0) for piece in pieces(live)])


def _less(a: Bits, b: Bits, signed: bool) -> Word:
    sign = signed << len(a) - 1 if a else 0
    return apply("<", apply("^", join(a), sign), apply("^", join(b), sign))


def _parity(bits: Bits) -> Word:
    return reduce(lambda a, b: apply("^", a, b), [join([bit]) for bit in bits], ZERO)


def _wordwise(combine: Callable[[Word, Word], Word], a: Bits, b: Bits) -> list[Bit]:
    """An operation in which each bit depends only on those at its own place."""
    result = []
    for x, y in zip(pieces(a), pieces(b), strict=True):
        result += split(combine(join(x, clean=False), join(y, clean=False)), len(x))
    return result


def select(flag: Word, a: Bits, b: Bits) -> list[Bit]:
    if flag.is_const:
        return list(a if flag is ONE else b)
    return _wordwise(partial(choose, flag), a, b)


def shift_right(bits: Bits, amount: Word, signed: bool, width: int) -> list[Bit]:
    """`width` bits from bit `amount` up."""
    fill = bits[-1] if signed else LOW
    if amount.is_const:
        return [*bits[amount.mask :], *[fill] * width][:width]
    if len(bits) <= BITS and width <= BITS:
        sign = apply("-", ZERO, join([fill]))
        value = join([*bits, *[fill] * (BITS - len(bits))])
        return split(apply("^", apply(">>", apply("^", value, sign), amount), sign), width)
    bits = [*bits, *[fill] * (width - len(bits))]
    for n, bit in enumerate(split(amount, amount.mask.bit_length())):
        bits = select(join([bit]), [*bits[1 << n :], *[fill] * len(bits)][: len(bits)], bits)
    return list(bits[:width])


def _flag(op: str, a: Bits, b: Bits = ()) -> Word:
    match op:
        case "b" | "r|":
            return _any(a)
        case "r&":
            return equal(a, [HIGH] * len(a))
        case "r^":
            return _parity(a)
        case "==":
            return equal(a, b)
        case "!=":
            return negate(equal(a, b))
        case "u<" | "s<":
            return _less(a, b, op[0] == "s")
        case "u>" | "s>":
            return _less(b, a, op[0] == "s")
        case "u>=" | "s>=":
            return negate(_less(a, b, op[0] == "s"))
        case "u<=" | "s<=":
            return negate(_less(b, a, op[0] == "s"))
    raise NotImplementedError(f"the operator {op}")


def operate(op: str, inputs: Sequence[Bits]) -> list[Bit]:
    """The output of an operator cell."""
    match op, inputs:
        case "m", (flag, a, b):
            return select(join(flag), a, b)
        case "~", (a,):
            return operate("^", [a, [HIGH] * len(a)])
        case "&" | "|" | "^", (a, b):
            return _wordwise(partial(apply, op), a, b)
        case "-", (a,):
            return operate("-", [[LOW] * len(a), a])
        case "+" | "-" | "*", (a, b):
            return split(apply(op, join(a, clean=False), join(b, clean=False)), len(a))
        case "<<", (a, b):
            amount = join(b)
            if amount.is_const:
                return [*[LOW] * min(amount.mask, len(a)), *a][: len(a)]
            return split(apply(op, join(a, clean=False), amount), len(a))
        case "u>>" | "s>>", (a, b):
            return shift_right(a, join(b), op[0] == "s", len(a))
    return split(_flag(op, *inputs), 1)
