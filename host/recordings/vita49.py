"""VITA 49 packets laid end to end: each stream of data packets is a channel."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from time import monotonic
from typing import BinaryIO

from dyadscan.golden.errors import DyadscanError
from dyadscan.recordings import vita49_packets as vrt
from dyadscan.recordings.layout import Layout
from dyadscan.recordings.sampletype import SampleType
from dyadscan.recordings.source import Stamp
from dyadscan.recordings.stream import PIECE_BYTES, Pipe
from dyadscan.recordings.utc import CLOCK_DRIFT, SECOND, in_range
from dyadscan.recordings.vita49_packets import Packet
from dyadscan.recordings.vita49_survey import Survey, describe

MAX_PACKETS = 1 << 24  # of one stream in a file
MAX_WAIT_BYTES = 1 << 24  # for the context packets that describe the first samples

_WAIT_SECONDS = 2.0  # on a pipe, for what the search can start without
# GPS time starts in 1980 and has run 18 leap seconds ahead of UTC since 2017.
_GPS_TO_UTC = (315_964_800 - 18) * SECOND
_YEAR_2017 = 1_483_228_800 * SECOND


def is_vita49(head: bytes) -> bool:
    """Packets have no signature, so look for a run whose sizes chain and whose numbers count."""
    last: dict[int | None, Packet] = {}
    steps: Counter[int | None] = Counter()
    for packet in islice(vrt.split([head], []), 256):
        if packet is None or packet.type not in (vrt.BARE_DATA, vrt.DATA):
            continue
        before = last.get(packet.stream)
        if before and before.header >> 20 == packet.header >> 20:
            # Quiet samples with an offset can pass for packets that have no stream ID to match,
            # and now and then seem to count. So those must count many times in a row.
            if packet.number == (before.number + 1) % 16:
                steps[packet.stream] += 1
            elif packet.stream is None:
                steps[None] = 0
            if steps[packet.stream] >= (8 if packet.stream is None else 2):
                return True
        elif before:
            return False
        last[packet.stream] = packet
    return False


class _Follower:
    """Picks out one stream's samples, and notes its gaps, retunes and times in `layout`."""

    def __init__(self, survey: Survey, channel: int, asked: SampleType | None) -> None:
        stream = survey.result()
        self.layout = describe(stream, channel, asked)
        self._stream, self._context_ids = stream.id, stream.context_ids
        self._context = stream.context
        self._rate, self._format = self._context.rate, self._context.format
        self._samples = 0
        self._number: int | None = None
        self._is_numbered = False  # Some senders leave every packet's number at 0.
        self._clock: tuple[int, int] | None = None  # the last new time: its sample and value
        self._told: dict[str, int] = {}
        self._gaps = self._first_gap = 0  # counted here, since a long stream forgets its old gaps
        self._orient()

    def follow(self, packets: Iterable[Packet | None]) -> Iterator[Packet | None]:
        """Yield the stream's data packets, cut to whole samples. None passes through."""
        size = self.layout.stride
        for packet in packets:
            if packet is None:
                yield None
            elif packet.type == vrt.CONTEXT and self._context_ids & {None, packet.stream}:
                if not self._take_context(packet):
                    return
            elif packet.type <= vrt.DATA and packet.stream != self._stream:
                name = "without an ID" if self._stream is None else f"{self._stream:#x}"
                self._tell("others", f"reading VITA 49 stream {name}; --channel chooses another")
            elif packet.type <= vrt.DATA and (count := len(packet.payload) // size):
                if packet.is_inverted not in (None, self._context.is_inverted):
                    self._context.is_inverted = packet.is_inverted
                    self._orient()
                self._place(packet, count)
                self._samples += count
                spare = len(packet.payload) % size
                yield packet._replace(payload=packet.payload[:-spare]) if spare else packet

    def _tell(self, topic: str, line: str) -> None:
        """Keep one warning on each topic, the latest."""
        warnings = self.layout.warnings
        index = self._told.setdefault(topic, len(warnings))
        warnings[index : index + 1] = [line]

    def _take_context(self, packet: Packet) -> bool:
        """False if the samples after this packet cannot join those before."""
        context = self._context
        context.update(packet.payload)
        # These two come late only on a pipe, whose search has had to start without them.
        if context.rate and not self._rate:
            self._rate = context.rate
            self.layout.warnings.append(
                f"the VITA 49 rate came too late to be used; pass --rate {context.rate:.12g}"
            )
        if self._format is None and context.vector_size == 1:
            self._format = context.format
        if self._samples and (context.rate != self._rate or context.format != self._format):
            self.layout.warnings.append(
                f"the VITA 49 rate or sample type changes at sample {self._samples:,}; "
                "the rest was left out"
            )
            return False
        self._orient()
        return True

    def _orient(self) -> None:
        """Note the centre, and which way round the spectrum is, from the next sample on."""
        self.layout.tune(self._samples, self._context.freq)
        flips = self.layout.inversions
        if bool(self._context.is_inverted) != len(flips) % 2:
            flips.append(self._samples)

    def _time(self, packet: Packet) -> int | None:
        """The packet's time in nanoseconds, on whatever clock it uses."""
        if packet.fraction_code == vrt.NO_FRACTION:
            return packet.seconds * SECOND if packet.seconds_code else None
        if packet.fraction_code == vrt.PICOSECONDS:
            return packet.seconds * SECOND + packet.fraction // 1000
        seconds = 0 if packet.fraction_code == vrt.FREE_COUNT else packet.seconds
        return (
            seconds * SECOND + round(packet.fraction * SECOND / self._rate) if self._rate else None
        )

    def _place(self, packet: Packet, count: int) -> None:
        """Note a gap before this packet of `count` samples, and the time after one."""
        step = 1 if self._number is None else (packet.number - self._number) % 16
        self._is_numbered |= self._number is not None and step != 0
        self._number = packet.number
        is_gap = packet.lost_samples or (self._is_numbered and step != 1)
        lost = (step - 1) % 16 * count if self._is_numbered else 0

        time = self._time(packet)
        if self._clock and time == self._clock[1]:
            time = None  # Some senders repeat one time in every packet.
        if time is not None:
            if self._clock and self._rate:
                elapsed = (self._samples - self._clock[0]) * SECOND / self._rate
                slack = count / 2 * SECOND / self._rate if packet.fraction_code else SECOND
                jump = time - self._clock[1] - elapsed
                if abs(jump) > slack + CLOCK_DRIFT * elapsed:
                    is_gap = True
                    lost = round(jump * self._rate / SECOND)
            self._clock = self._samples, time

        if is_gap and self._samples:
            self._gaps, self._first_gap = self._gaps + 1, self._first_gap or self._samples
            self.layout.add_gap(self._samples, lost)
            self._tell(
                "gaps",
                f"gaps in the VITA 49 stream: {self._gaps:,}, "
                f"the first at sample {self._first_gap:,}",
            )
        if is_gap or not self._samples:
            utc_ns = None if time is None else _utc(packet, time)
            if utc_ns or self.layout.stamps:
                self.layout.stamps.append(Stamp(self._samples, utc_ns))


def _utc(packet: Packet, time: int) -> int | None:
    if packet.fraction_code == vrt.FREE_COUNT:
        time = packet.seconds * SECOND
    if packet.seconds_code == vrt.GPS_SECONDS and time + _GPS_TO_UTC >= _YEAR_2017:
        return in_range(time + _GPS_TO_UTC)
    return in_range(time) if packet.seconds_code == vrt.UTC_SECONDS else None


def read_vita49(file: BinaryIO, channel: int, asked: SampleType | None) -> Layout:
    def packets(warnings: list[str]) -> Iterator[Packet | None]:
        file.seek(0)
        return vrt.split(iter(lambda: file.read(PIECE_BYTES), b""), warnings)

    survey = Survey(channel)
    for packet in filter(None, packets([])):
        survey.add(packet)
        lacks_little = packet.at > MAX_WAIT_BYTES and survey.has_type and survey.has_rate
        if survey.is_complete or lacks_little:
            break
    follower = _Follower(survey, channel, asked)
    layout = follower.layout
    for packet in filter(None, follower.follow(packets(layout.warnings))):
        layout.extents.add(packet.at, len(packet.payload))
        if len(layout.extents.offsets) > MAX_PACKETS:
            raise DyadscanError(f"a file's limit is {MAX_PACKETS:,} VITA 49 packets; pipe it in")
    return layout


def stream_vita49(
    pipe: Pipe, channel: int, asked: SampleType | None
) -> tuple[Layout, Iterator[bytes]]:
    warnings: list[str] = []
    packets = vrt.split(pipe.pieces(), warnings)
    survey, early = Survey(channel), []
    deadline = float("inf")
    for packet in packets:
        if packet:
            survey.add(packet)
            early.append(packet)
        if survey.has_type or (asked and survey.has_samples):
            deadline = min(deadline, monotonic() + _WAIT_SECONDS)
        if survey.is_complete or monotonic() >= deadline or (packet and packet.at > MAX_WAIT_BYTES):
            break
    follower = _Follower(survey, channel, asked)
    warnings += follower.layout.warnings
    follower.layout.warnings = warnings
    return follower.layout, _arrivals(follower.follow(chain(early, packets)))


def _arrivals(packets: Iterable[Packet | None]) -> Iterator[bytes]:
    """Join the payloads that arrived together, since a packet at a time would be slow to search."""
    payloads = []
    for packet in chain(packets, [None]):
        if packet:
            payloads.append(packet.payload)
        else:
            yield b"".join(payloads)
            payloads.clear()
