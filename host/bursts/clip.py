"""One burst with the time around it: its samples, its name and its SigMF metadata."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from dyadscan.bursts.channel import Channel
from dyadscan.bursts.tape import FileTape, LiveTape, encode, storable
from dyadscan.recordings import SampleType, Source, format_utc
from dyadscan.recordings.quantities import MAX_HZ
from dyadscan.recordings.sigmf_own import GENERATOR
from dyadscan.report import Event
from dyadscan.report.event import bin_edge

FORMAT = 1
"""The version of the `dyadscan:burst` field."""

_LEAST_LEAD_FRAMES, _MOST_LEAD_FRAMES = 4, 64
_RAW_BLOCK_SAMPLES = 1 << 18


class Clip:
    """What is saved of `event`: the `raw` samples, or else those of its band alone.

    `lead` is how many samples to take before and after it; by default, a tenth of its length.
    """

    def __init__(
        self,
        event: Event,
        source: Source,
        fft: int,
        tape: FileTape | LiveTape,
        *,
        raw: bool,
        lead: int | None = None,
    ) -> None:
        self.event, self._source, self._fft, self._tape = event, source, fft, tape
        self._channel = None if raw else Channel(event.bin_start, event.bin_stop, fft)
        self._decimation = self._channel.decimation if self._channel else 1
        self._centre = self._channel.centre if self._channel else 0.0
        floats = SampleType("f", 64 if tape.type.is_float and tape.type.bits == 64 else 32)
        self._type = storable(tape.type) if raw else floats
        tenth = (event.sample_stop - event.sample_start) // fft // 10
        self._lead = lead or min(max(tenth, _LEAST_LEAD_FRAMES), _MOST_LEAD_FRAMES) * fft
        self._reach = self._lead + (self._channel.reach if self._channel else 0)

    @property
    def has_arrived(self) -> bool:
        """Whether the tape holds all that is wanted, or ever will, after the burst."""
        if isinstance(self._tape, FileTape):
            return True
        return self.event.sample_stop + self._reach <= self._tape.stop

    @property
    def missing(self) -> int:
        """How many samples from the burst's start on the tape has forgotten."""
        forgotten = min(self._tape.start, self.event.sample_stop) - self.event.sample_start
        return max(forgotten, 0)

    @property
    def size(self) -> int:
        """Bytes in the data file."""
        return self._outputs(len(self._span())) * self._type.size

    def name(self) -> str:
        """When and where the burst was. Names sort by time, and have no dots."""
        fields = self.event.to_json(self._source, self._fft)
        when = f"{fields['sample_start']:012}"
        if utc := fields.get("time_utc"):
            when = re.sub("[-:]", "", utc).replace(".", "_")
        tuned, rate = self._source.freq_at(self.event.sample_start), self._source.rate
        if tuned is None or rate is None:
            return f"{when}_bin{(self.event.bin_start + self.event.bin_stop) // 2}"
        return f"{when}_{(fields['freq_low_hz'] + fields['freq_high_hz']) / 2:.0f}Hz"

    def data(self) -> Iterator[bytes]:
        span, usable, kind = self._span(), self._usable(), self._tape.type

        def read(start: int, count: int) -> np.ndarray:
            """With zeros for what is not usable."""
            first, last = max(start, usable.start), min(start + count, usable.stop)
            samples = self._tape.read(first, last - first)
            return np.pad(samples, (first - start, start + count - last))

        if self._channel:
            for block in self._channel.blocks(read, span.start, span.stop):
                yield encode(self._type, block / (kind.full_scale or 1)).tobytes()
            return
        for at in span[::_RAW_BLOCK_SAMPLES]:
            samples = read(at, min(_RAW_BLOCK_SAMPLES, span.stop - at))
            widened = samples * 256 if kind.bits == 24 else samples
            yield encode(self._type, widened).tobytes()

    def metadata(self) -> dict[str, Any]:
        source, event, start = self._source, self.event, self._span().start
        fields = event.to_json(source, self._fft)
        overall: dict[str, Any] = {
            "core:datatype": self._type.name,
            "core:version": "1.2.6",
            "core:recorder": GENERATOR,
            "core:extensions": [{"name": "dyadscan", "version": "1.0.0", "optional": True}],
            "dyadscan:burst": {
                "format": FORMAT,
                "source": source.name,
                "channel": source.channel,
                "first_sample": start,
                "decimation": self._decimation,
                "shift": self._centre,
                "missing_samples": self.missing,
                "fft": self._fft,
                "event": fields,
            },
        }
        capture: dict[str, Any] = {"core:sample_start": 0}
        first = max(event.sample_start - start, 0) // self._decimation
        annotation: dict[str, Any] = {
            "core:sample_start": first,
            "core:sample_count": self._outputs(event.sample_stop - start) - first,
            "core:label": event.kind,
        }
        if (utc_ns := source.utc_ns(start)) is not None:
            capture["core:datetime"] = format_utc(utc_ns)
        tuned, rate = source.freq_at(event.sample_start), source.rate
        if tuned is not None and (rate or not self._centre):
            capture["core:frequency"] = _within_limit(tuned + self._centre * (rate or 0))
        if rate:
            overall["core:sample_rate"] = rate / self._decimation
            # With no centre frequency, SigMF counts the edges from this recording's own 0 Hz.
            zero = tuned if tuned is not None else -self._centre * rate
            for side, k in ("lower", event.bin_start), ("upper", event.bin_stop):
                edge = zero + bin_edge(k, self._fft, rate)
                annotation[f"core:freq_{side}_edge"] = _within_limit(edge)
        return {"global": overall, "captures": [capture], "annotations": [annotation]}

    def _outputs(self, samples: int) -> int:
        return -(-samples // self._decimation)

    def _usable(self) -> range:
        """The samples around the burst that the tape holds, and no gap or retune parts from it."""
        event, tape = self.event, self._tape
        start = max(event.sample_start - self._reach, tape.start)
        stop = min(event.sample_stop + self._reach, tape.stop)
        for at in self._source.breaks(start - tape.grain, stop + tape.grain):
            if at <= event.sample_start:
                start = max(start, at + -at % tape.grain)
            else:
                stop = min(stop, at - at % tape.grain)
        return range(start, stop)

    def _span(self) -> range:
        """The samples that are saved."""
        usable = self._usable()
        start, stop = self.event.sample_start - self._lead, self.event.sample_stop + self._lead
        return range(max(start, usable.start), min(stop, usable.stop))


def _within_limit(hertz: float) -> float:
    return min(max(hertz, -MAX_HZ), MAX_HZ)
