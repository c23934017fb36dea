"""Open whatever a search is given: a path, a binary stream or an array."""

import os
from typing import BinaryIO

import numpy as np

from dyadscan.detection.settings.options import Options
from dyadscan.golden.errors import DyadscanError
from dyadscan.recordings import PowerFrames, Recording, open_recording

Input = str | os.PathLike[str] | BinaryIO | np.ndarray


def open_source(given: Input, options: Options) -> Recording | PowerFrames:
    """Closing the result leaves a caller's stream open."""
    if not (isinstance(given, str | os.PathLike | np.ndarray) or hasattr(given, "read")):
        raise DyadscanError(
            "the source must be a path, a binary stream or a complex NumPy array, "
            f"not {type(given).__name__}"
        )
    return open_recording(given, options.format, options.rate, options.freq, options.channel)
