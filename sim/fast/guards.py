"""Finds the clocks in which a delay line's value cannot matter, so that idle pipelines can rest.

A pipeline's result counts only if its valid flag is set. That flag was then also set at each
earlier stage, so a stage whose flag is low can be left out. Its line then holds rubbish, which
arrives along with a low flag.
"""

from dyadscan.sim.fast.machine import Machine, Register
from dyadscan.sim.fast.storage import Line, Storage
from dyadscan.sim.fast.words import ONE, Word

Facts = dict[tuple[Word, int], None]
"""Flags that are set, each so many clocks from now. Those that tell most come first."""


def _later(facts: Facts, clocks: int) -> Facts:
    return {(flag, time + clocks): None for flag, time in facts}


class _Analysis:
    def __init__(self, storage: Storage) -> None:
        self._storage = storage
        self._implied: dict[Word, Facts] = {}
        self.needs: dict[Word, Facts] = {}

    def implied(self, flag: Word) -> Facts:
        """What follows from `flag` not being zero now."""
        if flag.is_const:
            return {}
        if flag not in self._implied:
            self._implied[flag] = facts = {(flag, 0): None} if flag.mask == 1 else {}
            line, age = self._storage.taps.get(flag, (None, 0))
            if line is not None:
                # A reset only clears a line, so this came from its input, or from before clock 0.
                facts |= {(self._storage.tap(line, age - n), -n): None for n in range(1, age)}
                facts |= _later(self.implied(line.value), -age)
            elif flag.op == "&":
                facts |= self.implied(flag.args[0]) | self.implied(flag.args[1])
        return self._implied[flag]

    def need(self, value: Word, facts: Facts) -> None:
        """Note that `value` matters only when `facts` hold; over all its uses, the shared ones."""
        known = self.needs.get(value)
        if known is not None:
            facts = {fact: None for fact in known if fact in facts}
            if len(facts) == len(known):
                return
        self.needs[value] = facts

        if value in self._storage.taps:
            line, age = self._storage.taps[value]
            self.need(line.value, _later(facts, age))
            self.need(line.reset, {})
        elif isinstance(value.source, Register):
            self.need(value.source.next, {})
        else:
            chosen = value.op in ("?", "&") and value.args[0].mask == 1
            for n, arg in enumerate(value.args):
                self.need(arg, self.implied(value.args[0]) | facts if chosen and n == 1 else facts)
        if value.op == "read":
            for write in value.source.writes:
                self.need(write.enable, {})
                self.need(write.address, self.implied(write.enable))
                self.need(write.value, self.implied(write.enable))


def find_guards(machine: Machine, storage: Storage) -> dict[Line, Word]:
    """For each line, a flag that is set in every clock in which its value matters."""
    analysis = _Analysis(storage)
    for _, words in machine.outputs.values():
        for word in words:
            analysis.need(word, {})
    uses: dict[Line, list[Facts]] = {line: [] for line in storage.lines}
    for word, facts in analysis.needs.items():
        if word in storage.taps:
            line, age = storage.taps[word]
            uses[line].append(_later(facts, age))
    guards = {}
    for line, (first, *others) in uses.items():
        now = (fact[0] for fact in first if not fact[1] and all(fact in x for x in others))
        guards[line] = next(now, ONE)
    return guards
