"""Choose the frames at which the joiner judges its pieces.

They depend on the pieces alone, and never on the blocks in which those came.
"""

from dyadscan.events import limits


class Pace:
    """Judging costs much the same for one piece as for a hundred, so a busy band is judged seldom.

    Each judgement is paid for in frames. In a quiet band it may come at once, on credit.
    """

    def __init__(self, start: int) -> None:
        self._judged = self._paid = start
        self._cost = 0

    def earliest(self, due: int) -> int:
        """The first frame from `due` on at which a quiet band may be judged."""
        frame = max(due, self._judged + 1, self._paid - limits.MEMORY_FRAMES)
        return -(-frame // limits.TICK_FRAMES) * limits.TICK_FRAMES

    def allows(self, frame: int, recent_pieces: int) -> bool:
        """Whether to judge at `frame`, or to let more pieces gather."""
        waited = frame - self._judged >= max(self._cost, 2 * limits.JUDGING_FRAMES)
        return waited or recent_pieces <= limits.QUIET_PIECES

    def pay(self, frame: int, pieces: int) -> None:
        self._cost = min(limits.JUDGING_FRAMES + pieces, limits.MEMORY_FRAMES)
        self._judged = frame
        self._paid = max(self._paid, frame) + self._cost
