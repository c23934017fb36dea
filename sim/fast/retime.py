"""Moves arithmetic ahead of the delays on its operands, which changes no value in any clock.

A pipeline so becomes one expression, and only its end is kept from clock to clock.
"""

from dyadscan.sim.fast.words import BITS, OPERATORS, Word, apply, choose, ones, past


def _earlier(op: str, args: list[Word]) -> Word:
    """`op` on constants and delayed words, done before the delay that those share."""
    clocks = min(len(arg.source) for arg in args if not arg.is_const)
    rows = zip(*([x.mask] * clocks if x.is_const else x.source[:clocks] for x in args), strict=True)
    sooner = [x if x.is_const else past(x.args[0], x.source[clocks:]) for x in args]
    value = choose(*sooner) if op == "?" else apply(op, *sooner)
    return past(value, [OPERATORS[op](*row) & ones(BITS) for row in rows])


def retimed(value: Word, done: dict[Word, Word]) -> Word:
    """`value` as a delayed word if all its operands are, else as it is. `done` keeps results."""
    if value.op in OPERATORS and value not in done:
        args = [retimed(arg, done) for arg in value.args]
        kinds = {arg.op for arg in args} - {"const"}
        done[value] = _earlier(value.op, args) if kinds == {"past"} else value
    return done.get(value, value)
