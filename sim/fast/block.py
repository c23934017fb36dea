"""A procedural block of Verilog that computes each word once, where it is first needed."""

from collections import ChainMap, defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from dyadscan.sim.fast.words import COMPARISONS, ONE, ZERO, Word, conjuncts

# A choice becomes a branch if that can save this many operations. Smaller ones are done with masks,
# since they tend to depend on noise, which no processor predicts.
_BRANCH_COST = 8


def _masked_choice(value: Word, flag: str, a: str, b: str) -> str:
    mask = flag if value.mask == 1 else f"-{flag}"
    if value.args[2] is ZERO:
        return f"{a} & {mask}"
    if value.args[1] is ZERO:
        return f"{b} & ({flag} - 64'h1)"
    if value.args[1] is ONE and value.mask == 1:
        return f"{b} | {flag}"
    return f"{b} ^ (({a} ^ {b}) & {mask})"


class Block:
    """`locate` names the place of a stored word, or the memory of a read."""

    def __init__(self, locate: Callable[["Block", Word], str]) -> None:
        self._locate, self._count = locate, 0
        self._known: ChainMap[Word, str] = ChainMap()
        self._statements: list[str] = []

    def say(self, statement: str) -> None:
        self._statements.append("  " * (1 + len(self._known.maps)) + statement)

    def let(self, expression: str) -> str:
        """A new variable with this value."""
        name, self._count = f"t{self._count}", self._count + 1
        self.say(f"{name} = {expression};")
        return name

    def get(self, value: Word) -> str:
        """A variable or number with this value. Stored words are read at their first `get`."""
        if value.is_const:
            return f"64'h{value.mask:x}"
        if value not in self._known:
            self._known[value] = self._compute(value)
        return self._known[value]

    @contextmanager
    def when(self, flag: Word) -> Iterator[None]:
        flags = conjuncts(flag)
        for each in flags:
            self.say(f"if ({self.get(each)} != 0) begin")
            self._known = self._known.new_child()
        yield
        for _ in flags:
            self._known = self._known.parents
            self.say("end")

    def assign(self, writes: list[tuple[list[Word], str, Word]]) -> None:
        """Write to each target if all its flags are set. Those that begin alike share a test."""
        groups = defaultdict(list)
        for flags, target, value in writes:
            if flags:
                groups[flags[0]].append((flags[1:], target, value))
            else:
                self.say(f"{target} = {self.get(value)};")
        for flag, group in groups.items():
            with self.when(flag):
                self.assign(group)

    def lines(self, head: str) -> list[str]:
        # Verilator keeps a variable out of memory only if it is first set unconditionally.
        names = [f"t{n}" for n in range(self._count)]
        start = [f"    reg [63:0] {name};" for name in names] + [f"    {x} = 0;" for x in names]
        return [f"  {head} begin", *start, *self._statements, "  end"]

    def _compute(self, value: Word) -> str:
        if value.is_stored:
            return self.let(f"64'({self._locate(self, value)})")
        if value.op == "?":
            flag, a, b = value.args
            if len(self._missing(a, set()) - self._missing(b, set())) >= _BRANCH_COST:
                name = self.let(self.get(b))
                with self.when(flag):
                    self.say(f"{name} = {self.get(a)};")
                return name
        args = [self.get(arg) for arg in value.args]
        if value.op == "?":
            return self.let(_masked_choice(value, *args))
        if value.op == "read":
            return self.let(f"64'({self._locate(self, value)}[{args[0]}])")
        if value.op == "extend":
            return self.let(f"({args[0]} ^ {args[1]}) - {args[1]}")
        text = f" {value.op} ".join(args)
        return self.let(f"64'({text})" if value.op in COMPARISONS else text)

    def _missing(self, value: Word, found: set[Word]) -> set[Word]:
        """The operations that `value` still needs."""
        if not (value.is_const or value.is_stored or value in self._known or value in found):
            found.add(value)
            for arg in value.args:
                self._missing(arg, found)
        return found
