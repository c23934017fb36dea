"""Look through the first VITA 49 packets for the stream to read, and for what describes it.

A capture starts wherever the sender happens to be, and a context packet may carry only some of
the fields. So the rate, the centre and the sample type can each come after the first samples.
"""

from dataclasses import dataclass, field

from dyadscan.golden.errors import DyadscanError
from dyadscan.recordings import misread
from dyadscan.recordings import vita49_packets as vrt
from dyadscan.recordings.layout import MAX_CHANNELS, Layout, no_channel
from dyadscan.recordings.sampletype import SampleType
from dyadscan.recordings.source import Segment
from dyadscan.recordings.vita49_packets import Context, Packet

_PAYLOAD_BYTES = 8 * misread.ROW_BYTES  # enough to show their byte order
_FEW_BYTES = 1 << 14  # A few frames, too short a time for a retune to be likely.


@dataclass
class Stream:
    """`context_ids` are the stream IDs whose context packets apply; None stands for any."""

    id: int | None
    context: Context
    context_ids: set[int | None]
    first_channel: int = 0
    payload: bytes = b""  # its start
    untuned_bytes: int = 0  # of samples before a context gave their centre
    warnings: list[str] = field(default_factory=list)


class Survey:
    """Channels count through the streams in order of appearance, and through each one's vector."""

    def __init__(self, channel: int) -> None:
        self._channel = channel
        self._streams: dict[int | None, Stream] = {}
        self._contexts: dict[int | None, Context] = {}

    def add(self, packet: Packet) -> None:
        if packet.type == vrt.CONTEXT:
            for key in packet.stream, None:  # Data without an ID takes any context.
                has_begun = bool(self._streams) if key is None else key in self._streams
                self._context(key).update(packet.payload, keep_known=has_begun)
        elif packet.type <= vrt.DATA:
            key = packet.stream
            if key not in self._streams:
                self._streams[key] = Stream(key, self._context(key), {key})
            stream = self._streams[key]
            if len(stream.payload) < _PAYLOAD_BYTES:
                stream.payload += packet.payload
            if stream.context.freq is None:
                stream.untuned_bytes += len(packet.payload)

    def _context(self, key: int | None) -> Context:
        if len(self._contexts) > MAX_CHANNELS + 1:
            raise DyadscanError(f"the VITA 49 packets are over the limit of {MAX_CHANNELS} streams")
        return self._contexts.setdefault(key, Context())

    def _chosen(self) -> Stream | None:
        first = 0
        for stream in self._streams.values():
            stream.first_channel = first
            first += stream.context.vector_size
            if stream.first_channel <= self._channel < first:
                return stream
        return None

    @property
    def has_samples(self) -> bool:
        return self._chosen() is not None

    @property
    def has_type(self) -> bool:
        stream = self._chosen()
        return bool(stream and (self._stray_context() or stream.context).format)

    @property
    def has_rate(self) -> bool:
        stream = self._chosen()
        return bool(stream and stream.context.rate)

    @property
    def is_complete(self) -> bool:
        """Whether more packets could add nothing."""
        stream = self._chosen()
        if stream is None or len(stream.payload) < _PAYLOAD_BYTES:
            return False
        context = stream.context
        return None not in (context.format, context.rate, context.freq)

    def _stray_ids(self) -> list[int | None]:
        return [key for key in self._contexts if key is not None and key not in self._streams]

    def _stray_context(self) -> Context | None:
        """The only context, if the only stream has none: some senders give them different IDs."""
        if len(self._streams) != 1 or len(self._stray_ids()) != 1:
            return None
        (stream,) = self._streams.values()
        return self._contexts[None] if stream.context.is_empty else None

    def result(self) -> Stream:
        if not self._streams:
            raise DyadscanError("there is no whole VITA 49 data packet")
        stream = self._chosen()
        if stream is None:
            count = sum(each.context.vector_size for each in self._streams.values())
            raise no_channel(self._channel, count)
        if stray := self._stray_context():
            (other,) = self._stray_ids()
            stream.context = stray
            stream.context_ids.add(other)
            stream.warnings.append(
                f"VITA 49 stream {stream.id:#x} has no context, so that of {other:#x} is used"
            )
        elif stream.context.freq is not None and stream.untuned_bytes > _FEW_BYTES:
            stream.warnings.append(
                f"VITA 49 context first gives the centre after {stream.untuned_bytes:,} bytes "
                "of samples, and it is taken to hold for those too"
            )
        return stream


def _stated_layout(stream: Stream, asked: SampleType | None) -> Layout | None:
    """What the context says of the payload. None where only `asked` can say."""
    context = stream.context
    if context.format is None:
        if asked is None:
            raise DyadscanError(
                "no VITA 49 context packet states the sample type, so pass --format; "
                "cs16_be is the usual one"
            )
        return None
    try:
        return Layout(vrt.sample_type(context.format), channels=context.vector_size)
    except DyadscanError as error:
        if asked is None:
            raise DyadscanError(f"{error}; --format overrules the context") from None
        stream.warnings.append(f"reading the samples as {asked.name}, although {error}")
        return None


def _settle_type(layout: Layout, payload: bytes, asked: SampleType | None) -> None:
    """The standard says big-endian, but some senders copy their samples in as they lie in memory.

    No field tells of that, so `--format` may, and without it the values decide.
    """
    rows, stated = misread.rows_of(payload), layout.type
    is_alike = asked and (asked.bits, asked.is_float) == (stated.bits, stated.is_float)
    if asked and is_alike and misread.better_type(rows, asked) != stated:
        layout.type = asked
    better = misread.better_type(rows, layout.type)
    if better and better.kind == stated.kind and not is_alike:
        layout.type = better
        layout.warnings.append(
            f"the VITA 49 samples look little-endian, so they are read as {better.option}; "
            f"--format {stated.option} overrules that"
        )
    elif better:
        misread.doubt_type(layout, better)


def describe(stream: Stream, channel: int, asked: SampleType | None) -> Layout:
    """The layout of a stream's first samples, as yet without extents."""
    if layout := _stated_layout(stream, asked):
        _settle_type(layout, stream.payload, asked)
    else:
        assert asked
        layout = Layout(asked)
        if better := misread.better_type(misread.rows_of(stream.payload), asked):
            misread.doubt_type(layout, better)
    layout.first_channel = stream.first_channel if layout.channels > 1 else channel
    layout.rate = stream.context.rate
    layout.segments = [Segment(0, stream.context.freq)]
    layout.warnings += stream.warnings
    return layout
