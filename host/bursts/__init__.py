"""Save each burst's samples as a SigMF recording. See docs/reference/bursts.md."""

from dyadscan.bursts.writer import BurstWriter

__all__ = ["BurstWriter"]
