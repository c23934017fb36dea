"""Pieces in groups, each of which is taken for one signal."""

from dataclasses import dataclass

from dyadscan.events.arrays import Groups
from dyadscan.events.boxes import Boxes
from dyadscan.events.measure import measure
from dyadscan.events.neighbours import Pairs


@dataclass(frozen=True)
class Chains:
    pieces: Boxes
    groups: Groups
    """The chain of each piece."""
    boxes: Boxes
    """One for each chain."""

    @classmethod
    def of_tracks(cls, pieces: Boxes) -> "Chains":
        groups = Groups.by(pieces.track)
        return cls(pieces, groups, measure(pieces, groups))

    def joined(self, pairs: Pairs) -> "Chains":
        """These chains, with those that `pairs` of their boxes connect made one."""
        if not len(pairs):
            return self
        groups = self.groups.then(pairs.linked())
        return Chains(self.pieces, groups, measure(self.pieces, groups))
