"""What the steps need to know besides the boxes themselves."""

from dataclasses import dataclass

import numpy as np

from dyadscan.events import limits
from dyadscan.events.arrays import Ints, Mask
from dyadscan.events.boxes import Boxes


@dataclass(frozen=True)
class Setting:
    fft: int
    gap: int | None
    """The longest pause that the user allows, which replaces all of ours."""
    begin: int
    """The frame from which the core has been searching."""
    past: Boxes
    """Signals that have lately been given out, and may still explain or hide others."""
    notices: Boxes
    """The core's recent words on changes of gain and on constant samples."""

    def narrow(self, boxes: Boxes) -> Mask:
        return boxes.width <= limits.NARROW_SHARE * self.fft

    def wide(self, boxes: Boxes) -> Mask:
        return boxes.width > limits.WIDE_SHARE * self.fft

    def pulse(self, boxes: Boxes) -> Mask:
        """Short and wide. If it is faint, that is since its power is spread, and not by fading."""
        return self.wide(boxes) & ~boxes.summed & (boxes.length < limits.SOLID_FRAMES)

    def pause(self, boxes: Boxes) -> Ints:
        """For how many frames each may be off, and still go on."""
        if self.gap is not None:
            return np.full(len(boxes), self.gap)
        keying = limits.PAUSE_SHARE * boxes.length
        keying = np.clip(keying, limits.PAUSE_FRAMES, limits.LONGEST_PAUSE_FRAMES)
        pauses = (
            keying * self.narrow(boxes),
            limits.BLUR_FRAMES * (boxes.faint & ~self.pulse(boxes)),
            limits.SPUR_PAUSE_FRAMES * (boxes.spur & ~boxes.brief),
        )
        return np.asarray(np.max(pauses, axis=0) * ~boxes.fills_band, np.int64)

    def onset(self, boxes: Boxes) -> Ints:
        """For how many frames each may have been on before the core first found it."""
        return limits.BRIEF_FRAMES + 2 * limits.BLUR_FRAMES * (~boxes.clear | boxes.spur)

    def station(self, boxes: Boxes) -> Mask:
        """On from the beginning, and for long. Its start tells nothing, as nobody saw it."""
        from_the_beginning = boxes.start <= self.begin + self.onset(boxes)
        return from_the_beginning & (boxes.length >= limits.STATION_FRAMES)
