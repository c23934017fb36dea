"""Read IQ recordings and bin-power files as people have them. See docs/reference/recordings.md."""

from dyadscan.recordings.opening import open_recording
from dyadscan.recordings.powers import PowerFrames
from dyadscan.recordings.quantities import parse_freq, parse_rate, unit_doubts
from dyadscan.recordings.readers import FORMATS
from dyadscan.recordings.recording import Recording
from dyadscan.recordings.sampletype import SampleType
from dyadscan.recordings.source import Segment, Source, Stamp
from dyadscan.recordings.utc import format_utc

__all__ = [
    "FORMATS",
    "PowerFrames",
    "Recording",
    "SampleType",
    "Segment",
    "Source",
    "Stamp",
    "format_utc",
    "open_recording",
    "parse_freq",
    "parse_rate",
    "unit_doubts",
]
