"""The plain profile's data path, from its stages to records."""

import numpy as np
from numpy.typing import NDArray

from dyadscan.golden import records
from dyadscan.golden.backend import Bins, Counters, Samples
from dyadscan.golden.config import Config
from dyadscan.golden.kernels.stages import CompiledStages
from dyadscan.golden.plain.search.binary_search import Found
from dyadscan.golden.plain.stages import Stages
from dyadscan.golden.records import Records
from dyadscan.golden.settings import Words
from dyadscan.golden.tables import Ints


class PlainCore:
    """Takes whole tiles. Only the counters outlast a `load`."""

    def __init__(self, config: Config, *, kernels: bool) -> None:
        self._config = config
        self._kind = CompiledStages if kernels else Stages
        self._frames = self._clipped = self._saturated = 0

    def load(self, words: Words) -> None:
        self._stages = self._kind(self._config, words)

    def counters(self) -> Counters:
        return Counters(self._frames, self._clipped, self._saturated, 0)

    @property
    def floor(self) -> Ints:
        return self._stages.floor

    @property
    def level(self) -> int:
        return self._stages.level

    def bins(self, samples: Samples) -> NDArray[np.integer]:
        return self._stages.whiten(samples)

    def run_samples(self, samples: Samples, clipped: NDArray[np.bool_]) -> Records:
        return self._report(self._stages.search(self.bins(samples)), clipped)

    def run_bins(self, bins: Bins) -> Records:
        unclipped = np.zeros(len(bins) // self._config.cells, bool)
        return self._report(self._stages.search(bins), unclipped)

    def _report(self, found: Found, clipped: NDArray[np.bool_]) -> Records:
        config = self._config
        tile, n = np.nonzero(np.arange(config.schedule.rounds) < found.number[:, None])
        left, right, first, last = found.boxes[tile, n].T
        fields = {
            "frame_start": self._frames + tile * config.span + first,
            "frames": last - first,
            "bin_start": left,
            "bin_stop": right,
            "sum": found.sums[tile, n],
            "more": found.more[tile] & (n == found.number[tile] - 1),
            "clipped": clipped[tile],
            "saturated": found.saturated[tile],
            "lost": np.zeros_like(tile),
        }
        self._frames += len(clipped) * config.span
        self._clipped += int(clipped.sum())
        self._saturated += int(found.saturated.sum())
        return records.from_fields(fields)
