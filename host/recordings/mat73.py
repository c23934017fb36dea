"""The variables of a MAT-file of version 7.3, which is HDF5.

A complex number is a record of `real` and `imag`, a struct is a group, and a cell array holds
references. HDF5 lists an array's axes in the reverse of MATLAB's order.
"""

from contextlib import ExitStack
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from dyadscan.golden.errors import DyadscanError, require_extra
from dyadscan.recordings.arrays import Parts
from dyadscan.recordings.mat_contents import DAMAGED, MAX_DEPTH, MAX_VARIABLES, Array, Contents


def _open(data: Any, axis: int, run: int) -> Parts:
    def parts(start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        index: list[int | slice] = [run if size > 1 else 0 for size in data.shape]
        index[-1 - axis] = slice(start, stop)
        try:
            part = data[tuple(index)]
        except OSError as error:
            raise DyadscanError(f"{DAMAGED}: {error}") from None
        return part["real"], part["imag"]

    return parts


class _Walk:
    def __init__(self, root: Any) -> None:
        self.contents = Contents()
        self._root = root
        self._room = MAX_VARIABLES

    def group(self, group: Any, prefix: str, depth: int) -> None:
        import h5py

        for name in group:
            # Links would lead to files that the user did not name. `#refs#` is reached by cells.
            if isinstance(group.get(name, getlink=True), h5py.HardLink) and name[0] != "#":
                self._note(group[name], prefix + name, depth)

    def _may_enter(self, count: int, depth: int) -> bool:
        if count > self._room or depth >= MAX_DEPTH:
            self.contents.is_partial = True
            return False
        self._room -= count
        return True

    def _note(self, data: Any, name: str, depth: int) -> None:
        import h5py

        if isinstance(data, h5py.Group) and self._may_enter(len(data), depth):
            self.group(data, f"{name}.", depth + 1)
        if not isinstance(data, h5py.Dataset) or data.external or data.is_virtual or not data.size:
            return
        if h5py.check_ref_dtype(data.dtype):
            references = np.ravel(data[()]) if self._may_enter(data.size, depth) else ()
            for number, reference in enumerate(references, 1):
                if reference:
                    self._note(self._root[reference], f"{name}{{{number}}}", depth + 1)
        elif data.dtype.names == ("real", "imag") and data.size > 1:
            array = Array(data.shape[::-1], data.dtype["real"], partial(_open, data))
            self.contents.complex[name] = array
        elif data.dtype.kind in "iuf" and data.size == 1:
            self.contents.scalars[name] = float(np.asarray(data).item())
        elif data.dtype.kind in "iuf":
            self.contents.real[name] = data.shape[::-1]


def read_hdf5(file: BinaryIO, files: ExitStack) -> Contents:
    """List the variables. The HDF5 file is left to `files` to close."""
    require_extra("mat", "h5py")
    import h5py

    try:
        root = files.enter_context(h5py.File(file, "r"))
        if len(root) > MAX_VARIABLES:
            raise DyadscanError(f"the MAT-file is over the limit of {MAX_VARIABLES:,} variables")
        walk = _Walk(root)
        walk.group(root, "", 0)
    except DyadscanError:
        raise
    except (OSError, KeyError, RuntimeError, TypeError, ValueError, OverflowError) as error:
        raise DyadscanError(f"{DAMAGED}: {error}") from None
    return walk.contents
