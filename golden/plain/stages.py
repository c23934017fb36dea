"""The plain profile's data path in NumPy, in stages.

This is the definition; `kernels` is a faster copy.
"""

import numpy as np
from numpy.typing import NDArray

from dyadscan.golden.backend import Samples
from dyadscan.golden.common.linear import linear
from dyadscan.golden.common.reorder import reorder
from dyadscan.golden.config import Config
from dyadscan.golden.plain.search.binary_search import Found, search
from dyadscan.golden.plain.seeds import tree
from dyadscan.golden.plain.whiten import Whiten
from dyadscan.golden.settings import Words
from dyadscan.golden.spectrum import log_powers
from dyadscan.golden.tables import FLOOR_EXTRA_BITS, Ints


class Stages:
    """Samples to whitened bins, and those to boxes. Bins are in ascending frequency."""

    def __init__(self, config: Config, words: Words) -> None:
        self._config, self._words = config, words
        self._whiten = Whiten(config, words)

    @property
    def floor(self) -> Ints:
        return reorder(self._whiten.floor) >> FLOOR_EXTRA_BITS

    @property
    def level(self) -> int:
        return self._whiten.gain.latest

    def whiten(self, samples: Samples) -> NDArray[np.integer]:
        logs, offsets = self._whiten(log_powers(self._config, samples))
        return linear(self._config, reorder(logs), offsets)

    def search(self, bins: NDArray[np.integer]) -> Found:
        tiles = bins.astype(np.int64, copy=False).reshape(-1, self._config.span, self._config.fft)
        seeds = tree(self._config, tiles, self._words.thresholds)
        return search(self._config, tiles, seeds, self._words.registers["split"])
