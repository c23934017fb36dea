"""Another name for the public part of `dyadscan.studies.situations`."""

from dyadscan.studies.situations import SITUATIONS, make

__all__ = ["SITUATIONS", "make"]
