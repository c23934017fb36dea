"""Save the samples of a search's bursts as files. See docs/reference/bursts.md.

`writer` drives the rest. `plan` decides which time and which `channel` go into each file, `clip`
makes its samples and metadata from the `tape`, and `folder` puts them on the disk.
"""

from dyadscan.bursts.writer import BurstWriter

__all__ = ["BurstWriter"]
