"""Runs seeded signals through a board and the model, and compares every bit that comes back."""

import statistics
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from dyadscan.boards.gateware.bursts import noise_samples
from dyadscan.boards.protocol import Kind, Source
from dyadscan.golden.backend import Samples
from dyadscan.golden.config import Config
from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.model import Model
from dyadscan.golden.records import Records
from dyadscan.golden.settings import Settings
from dyadscan.link.board import BoardBackend

_LEARN_FRAMES = 32
_BUSY_FRAMES = 16
_RADIO_LINE_FRAMES = 48  # the running sums take 16 to fill, and their tracks as long to report
_FAINT_HOLES, _FAINT_BINS = 12, 8
_POLL = 0.01


class Check(NamedTuple):
    """`fault` is None if the board agreed with the model. `seconds` is the time that it took."""

    name: str
    replayed: bool
    samples: int
    records: int
    seconds: float
    fault: str | None

    def __str__(self) -> str:
        if self.fault:
            return f"FAIL  {self.name}: {self.fault}"
        return f"ok    {self.name}: {self.samples:,} samples, {self.records:,} records"


def _busy_frames(config: Config) -> int:
    return max(_BUSY_FRAMES, config.span)


def _boxes(config: Config, rng: np.random.Generator, frames: int) -> np.ndarray:
    """Each cell's power over the noise: boxes of all sizes, from faint to strong."""
    power = np.ones((frames, config.fft))
    for _ in range(frames):
        width, height = round((config.fft / 4) ** rng.random()), rng.integers(1, 5)
        frame, bin_ = rng.integers(frames), rng.integers(config.fft - width)
        power[frame : frame + height, bin_ : bin_ + width] += 10 ** rng.uniform(0.3, 2.5)
    return power


def _samples(config: Config, rng: np.random.Generator, power: np.ndarray) -> Samples:
    """Gaussian samples with this `power` in each frame and bin, clipped to the core's range."""
    spectra = np.sqrt(power / 2) * (
        rng.normal(size=power.shape) + 1j * rng.normal(size=power.shape)
    )
    samples = np.fft.ifft(np.fft.ifftshift(spectra, axes=1), norm="ortho").ravel()
    limit = 1 << config.iq_bits - 1
    parts = np.rint(np.stack([samples.real, samples.imag], axis=1))
    return np.clip(parts, -limit, limit - 1).astype(np.int16)


def _learnt_floor(config: Config, rng: np.random.Generator) -> tuple[Settings, Samples]:
    noise = 4.0 ** (config.iq_bits - 6) * np.linspace(0.7, 1.4, config.fft)
    quiet = np.ones((_LEARN_FRAMES, config.fft))
    power = np.concatenate([quiet, _boxes(config, rng, _busy_frames(config))])
    return Settings(learn_frames=_LEARN_FRAMES), _samples(config, rng, noise * power)


def _loaded_floor(config: Config, rng: np.random.Generator) -> tuple[Settings, Samples]:
    """Weak noise, and one frame that is loud enough to clip, so that the top bits move too."""
    noise = 30 * np.linspace(2, 0.5, config.fft)
    power = noise * _boxes(config, rng, _busy_frames(config))
    power[len(power) // 2, config.fft // 3] = config.fft * 4.0 ** (config.iq_bits + 2)
    return Settings(pfa=1e-2, floor=noise, track=False), _samples(config, rng, power)


def _line_rate(config: Config, rng: np.random.Generator) -> tuple[Settings, Samples]:
    """The test source's noise, under a floor with holes in it, each of which reads as a signal."""
    frames = _RADIO_LINE_FRAMES if config.is_radio else _busy_frames(config)
    samples = noise_samples(config, frames * config.fft)
    floor = np.full(config.fft, 2 * samples.var())
    for start in rng.integers(config.fft * 15 // 16, size=3):
        floor[start : start + config.fft // 16] /= 30
    if not config.is_radio:
        return Settings(pfa=1e-2, floor=floor), samples
    # A steady signal gives one word. Faint ones come and go, which keeps the tracker busy.
    for start in rng.integers(config.fft - _FAINT_BINS, size=_FAINT_HOLES):
        floor[start : start + _FAINT_BINS] /= rng.uniform(2, 5)
    return Settings(pfa=1e-2, floor=floor, gap=0), samples


def _difference(found: Records, expected: Records) -> str | None:
    for n, (ours, theirs) in enumerate(zip(found, expected, strict=False)):
        fields = [name for name in found.dtype.names or () if not _same(ours[name], theirs[name])]
        if fields:
            values = (f"{name} {ours[name]}, not {theirs[name]}" for name in fields)
            return f"record {n} of {len(expected)} has {'; '.join(values)}"
    if len(found) != len(expected):
        return f"{len(found)} records came, not {len(expected)}"
    return None


def _same(ours: np.generic, theirs: np.generic) -> bool:
    return ours.tobytes() == theirs.tobytes()


def _replay(board: BoardBackend, settings: Settings, samples: Samples) -> tuple[int, str | None]:
    model = Model(board.config)
    board.restart()
    results = []
    for backend in (board, model):
        backend.load(settings)
        results.append(np.concatenate([backend.process(samples), backend.finish()]))
    fault = _difference(*results)
    if not fault and (counters := board.counters()) != model.counters():
        fault = f"the board has {counters}, not {model.counters()}"
    return len(results[1]), fault


def _listen(board: BoardBackend, settings: Settings, samples: Samples) -> tuple[int, str | None]:
    """The source runs on, so only the first records are compared. The board's queues hold them."""
    expected = Model(board.config, settings).process(samples)
    board.listen(Source.TEST, settings)
    found, frames, moved = expected[:0], 0, time.monotonic()
    while len(found) < len(expected):
        live = board.poll()
        found = np.concatenate([found, live.records])
        if not len(live.records) and frames * board.config.fft > 2 * len(samples):
            break
        if live.counters.frames > frames:
            frames, moved = live.counters.frames, time.monotonic()
        elif time.monotonic() - moved > 2 * board.connection.timeout:
            raise DyadscanError("the test source gives the core no frames")
        time.sleep(_POLL)
    return len(expected), _difference(found[: len(expected)], expected)


_Scene = Callable[[Config, np.random.Generator], tuple[Settings, Samples]]
_Run = Callable[[BoardBackend, Settings, Samples], tuple[int, str | None]]

# A replay comes at the link's pace. Only the test source fills the pipelines clock after clock.
_CHECKS: dict[str, tuple[_Scene, _Run]] = {
    "replay with a loaded floor": (_loaded_floor, _replay),
    "replay with a learnt floor": (_learnt_floor, _replay),
    "test source at the full rate": (_line_rate, _listen),
}


def checks(board: BoardBackend, *, seed: int = 0) -> Iterator[Check]:
    """Each check as it ends. A fault of the link fails its check, and is the last."""
    rng = np.random.default_rng(seed)
    for name, (scene, run) in _CHECKS.items():
        settings, samples = scene(board.config, rng)
        start = time.monotonic()
        try:
            records, fault = run(board, settings, samples)
        except DyadscanError as error:
            yield Check(name, run is _replay, len(samples), 0, time.monotonic() - start, str(error))
            return
        yield Check(name, run is _replay, len(samples), records, time.monotonic() - start, fault)


def round_trip(board: BoardBackend) -> float:
    """The median seconds from an empty request to its reply."""

    def once() -> float:
        start = time.monotonic()
        board.connection.request(Kind.READ, [])
        return time.monotonic() - start

    return statistics.median(once() for _ in range(21))
