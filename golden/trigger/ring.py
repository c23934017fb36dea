"""Model of the ring: which samples it holds once it has frozen."""

from dyadscan.golden.config import Config


def lead_frames(ring: int, fft: int) -> int:
    """The frames kept before a trigger's first. A burst can begin a frame before it is found, and
    a weak one several."""
    return max(2, ring // fft // 8)


def frozen_samples(config: Config, frame_start: int) -> range:
    """Those of the run, after a trigger whose record has this `frame_start`."""
    start = (frame_start - lead_frames(config.ring, config.fft)) * config.fft
    return range(start, start + config.ring)
