"""Things that happen on real radio, as scenes with a known right answer.

`make(name, seed)` gives a `Scene` of 600 frames. Its `truth` lists the events that `detect` should
print; steady lines, such as DC, may come on top. The seed also moves the signals a little.
"""

from dyadscan.studies.situations import field, receivers, signals
from dyadscan.studies.situations.air import SITUATIONS, make

__all__ = ["SITUATIONS", "field", "make", "receivers", "signals"]
