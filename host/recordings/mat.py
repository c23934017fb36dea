"""MATLAB `.mat` files: complex vectors and columns are channels, and scalars give the axes."""

import math
from contextlib import ExitStack
from typing import BinaryIO, NamedTuple

from dyadscan.golden.errors import DyadscanError
from dyadscan.recordings.arrays import interleave
from dyadscan.recordings.layout import MAX_CHANNELS, Layout, no_channel, read_at
from dyadscan.recordings.mat5 import read_level5
from dyadscan.recordings.mat73 import read_hdf5
from dyadscan.recordings.mat_contents import Array, Contents
from dyadscan.recordings.quantities import MAX_HZ, MIN_RATE, unit_doubts
from dyadscan.recordings.source import Segment

_HEADER_BYTES = 128
_LEVEL_5 = {b"\0\1IM": "<", b"\1\0MI": ">"}  # the header's last bytes give version and byte order
_HDF5 = (b"\0\2IM", b"\2\0MI")
# In lower case, without underscores. XDelta and InputCenter are what signal analysers write.
_RATES = ("fs", "samplerate", "samprate", "samplingrate")
_CENTRES = ("fc", "centerfrequency", "centrefrequency", "centerfreq", "centrefreq", "inputcenter")
_STEPS = ("xdelta",)
# A matrix holds channels if one side is this many times the other. A squarer one is more likely
# a spectrogram, or a recording cut into frames.
_MIN_ASPECT = 64
_MUCH_LONGER = (
    2  # times: a capture beside its preamble, but not two captures of much the same length
)
_LISTED = 8  # channels, in a warning


class _Channel(NamedTuple):
    """Run number `run` along `axis` of the array `variable`."""

    variable: str
    array: Array
    axis: int
    run: int

    @property
    def length(self) -> int:
        return self.array.shape[self.axis]

    @property
    def is_plain(self) -> bool:
        """Whether this is a vector that is a variable of its own."""
        return self.length == self.array.size and not set(self.variable) & set(".{")

    def __str__(self) -> str:
        if self.length == self.array.size:
            return f"{self.variable:.60}"
        index = f"{self.run + 1},:" if self.axis else f":,{self.run + 1}"
        return f"{self.variable:.60}({index})"


def is_mat(head: bytes) -> bool:
    return head.startswith(b"MATLAB ") and b" MAT-file" in head[:32]


def _channels_of(name: str, array: Array) -> list[_Channel]:
    """Time runs along the longest axis."""
    length = max(array.shape)
    runs = array.size // length
    if runs > 1 and (len(array.shape) > 2 or runs > min(MAX_CHANNELS, length // _MIN_ASPECT)):
        return []
    return [_Channel(name, array, array.shape.index(length), run) for run in range(runs)]


def _channels(contents: Contents) -> list[_Channel]:
    """Plain vectors in the file's order, then all others, the longest first.

    Channel 0 is the default, so a first vector that is much shorter than the longest gives up its
    place to that. The other plain vectors keep their numbers, which scripts rely on.
    """
    found = [each for item in contents.complex.items() for each in _channels_of(*item)]
    plain = [each for each in found if each.is_plain]
    others = sorted((each for each in found if not each.is_plain), key=lambda each: -each.length)
    longest = max(plain + others, key=lambda each: each.length, default=None)
    if plain and longest and longest.length > _MUCH_LONGER * plain[0].length:
        return [longest, *plain[1:], *(each for each in others if each is not longest), plain[0]]
    return plain + others


def _largest_unread(contents: Contents, channels: list[_Channel]) -> tuple[int, str]:
    """The size of the largest array that is no channel, and a remark on it."""
    read = {channel.variable for channel in channels}
    shapes = {name: array.shape for name, array in contents.complex.items() if name not in read}
    remarks = [(math.prod(shape), f"{name:.60} is {shape}") for name, shape in shapes.items()]
    for name, shape in contents.real.items():
        remarks.append((math.prod(shape), f"{name:.60} is {shape} and real"))
    return max(remarks, default=(0, ""))


def _choice_doubts(contents: Contents, channels: list[_Channel], chosen: _Channel) -> list[str]:
    doubts = []
    size, remark = _largest_unread(contents, channels)
    is_outweighed = size > _MUCH_LONGER * max(each.array.size for each in channels)
    if len(channels) > 1:
        listed = ", ".join(f"{n} is {each}" for n, each in enumerate(channels[:_LISTED]))
        more = f", and so on to {len(channels) - 1}" if len(channels) > _LISTED else ""
        doubts.append(
            f"reading the variable {chosen}, of {chosen.length:,} samples; "
            f"as --channel, {listed}{more}"
        )
    elif is_outweighed or contents.is_partial or not chosen.is_plain:
        doubts.append(f"reading the variable {chosen}, of {chosen.length:,} samples")
    if is_outweighed:
        doubts.append(
            f"{remark}, so it is not read; if it is the capture, save it as a complex vector"
        )
    if contents.is_partial:
        doubts.append(
            "the MAT-file's structs or cell arrays are too many or too deep to list whole"
        )
    return doubts


def _nearest(scalars: dict[str, float], names: tuple[str, ...], variable: str) -> dict[str, float]:
    """The scalars that have one of `names`: in the variable's own struct, or else further out."""
    named = {
        path: value
        for path, value in scalars.items()
        if path.rpartition(".")[2].lower().replace("_", "") in names
    }
    scope = variable
    while scope:
        scope = scope.rpartition(".")[0]
        if found := {path: v for path, v in named.items() if path.rpartition(".")[0] == scope}:
            return found
    return named  # in a struct of settings, perhaps


def _agreed(found: dict[str, float], what: str, option: str, layout: Layout) -> float | None:
    """The value that all of `found` give."""
    listed = ", ".join(f"{name:.60} = {found[name]:.12g}" for name in list(found)[:_LISTED])
    if len(set(found.values())) > 1:
        layout.warnings.append(
            f"the MAT-file leaves the {what} in doubt ({listed}), so only {option} can give it"
        )
        return None
    if any("." in name for name in found):
        layout.warnings.append(f"the MAT-file gives the {what} as {listed}")
    return next(iter(found.values()), None)


def _axes(layout: Layout, scalars: dict[str, float], variable: str) -> None:
    rates = _nearest(scalars, _RATES, variable)
    if not rates:
        steps = _nearest(scalars, _STEPS, variable)
        rates = {f"1/{name}": float(f"{1 / step:.15g}") for name, step in steps.items() if step}
    rate = _agreed(rates, "sample rate", "--rate", layout)
    centre = _agreed(_nearest(scalars, _CENTRES, variable), "centre", "--freq", layout)
    layout.rate = rate if rate and MIN_RATE <= rate <= MAX_HZ else None
    centre = centre if centre is not None and abs(centre) <= MAX_HZ else None
    layout.segments = [Segment(0, centre)]
    layout.warnings += unit_doubts(layout.rate, centre, names=("the file's rate", "its centre"))


def read_mat(file: BinaryIO, channel: int) -> tuple[BinaryIO, Layout]:
    """The samples of one channel. Closing the file that is returned closes `file`."""
    version = read_at(file, _HEADER_BYTES - 4, 4)
    with ExitStack() as files:
        files.callback(file.close)
        if version in _LEVEL_5:
            contents = read_level5(file, _LEVEL_5[version], files)
        elif version in _HDF5:
            contents = read_hdf5(file, files)
        else:
            raise DyadscanError(
                "this is not a whole MAT-file of version 5 to 7.3; save it with -v7"
            )
        channels = _channels(contents)
        if not channels:
            _, remark = _largest_unread(contents, channels)
            raise DyadscanError(
                f"the MAT-file has no complex vector{remark and f' ({remark})'}; save one, "
                "such as x = complex(i(:), q(:))"
            )
        if not 0 <= channel < len(channels):
            raise no_channel(channel, len(channels))
        chosen = channels[channel]
        parts = chosen.array.open(chosen.axis, chosen.run)
        samples, layout = interleave(
            parts, chosen.length, chosen.array.dtype, files.pop_all().close
        )
    layout.first_channel = channel
    layout.warnings += _choice_doubts(contents, channels, chosen)
    _axes(layout, contents.scalars, chosen.variable)
    return samples, layout
