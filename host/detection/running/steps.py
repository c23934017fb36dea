"""Turn a source into what a backend is given: integer samples or powers, and settings."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dyadscan.detection.input import scaling
from dyadscan.detection.input.blocks import Block, block_frames, file_blocks, stream_blocks
from dyadscan.detection.settings.overrides import Overrides
from dyadscan.golden import tables
from dyadscan.golden.backend import Backend
from dyadscan.golden.config import Config
from dyadscan.golden.records import Records
from dyadscan.golden.settings import Settings, white_floor
from dyadscan.noise.floor import NoiseEstimate
from dyadscan.recordings import PowerFrames, Recording, SampleType

_MAX_NOISE_SHARE = 0.5  # of full scale; Gaussian noise this strong is clipped in 5% of values


class Step(NamedTuple):
    """One block for a backend, which ends before frame `stop`.

    `data` is integer samples, or whitened powers where there are no `samples`.
    """

    stop: int
    data: np.ndarray
    settings: Settings | None
    samples: np.ndarray | None = None
    """The frames (frames, N) in the source's own units."""
    noise_rms: float = 1.0
    """Of I alone, in the same units."""
    scale_db: float = 0.0
    """What takes the core's dBFS to the source's."""
    noise_dbfs: np.ndarray | None = None
    """The noise in each bin, if the core was given a floor."""
    doubts: tuple[str, ...] = ()

    def run(self, backend: Backend) -> Records:
        if self.settings:
            backend.load(self.settings)
        if self.samples is None:
            return backend.process_powers(self.data)
        return backend.process(self.data)


class StepMaker:
    """Serves one search. Call `steps` for each stretch that has no gap or retune."""

    def __init__(self, config: Config, overrides: Overrides) -> None:
        self._config, self._overrides = config, overrides
        self._gain = 0.0

    def steps(self, source: Recording | PowerFrames) -> Iterator[Step]:
        """A stream may end without a frame."""
        if isinstance(source, PowerFrames):
            return self._power_steps(source)
        return self._sample_steps(source)

    def _power_steps(self, source: PowerFrames) -> Iterator[Step]:
        stop, settings = 0, Settings.for_powers(self._config, pfa=self._config.pfa)
        for powers in source.blocks(block_frames(self._config)):
            yield Step(stop + len(powers), powers, None if stop else settings)
            stop += len(powers)

    def _sample_steps(self, recording: Recording) -> Iterator[Step]:
        config, overrides, kind = self._config, self._overrides, recording.type
        live = recording.sample_count is None
        stop, floor = 0, None
        for block in (stream_blocks if live else file_blocks)(config, recording, overrides.floor):
            before, new_floor = self._gain, block.floor is not floor
            stop, floor = stop + len(block.frames), block.floor
            rms = scaling.noise_rms(floor)
            gain = self._gain = self._gain_for(kind, block, rms, first=stop == len(block.frames))
            settings = None
            doubts: tuple[str, ...] = ()
            if overrides.standalone:
                settings = None if before else overrides.applied(Settings(pfa=config.pfa))
            elif new_floor or gain != before:
                settings = self._settings(kind, floor, track=block.track)
                doubts = floor.doubts + self._level_doubts(kind, rms)

            # A float's full scale is taken as 1.
            full_scale = math.log10(kind.full_scale or 1)
            scale_db = 20 * (math.log10(1 << config.iq_bits - 1) - math.log10(gain) - full_scale)
            noise = 10 * np.log10(floor.power / config.fft)
            noise += 20 * (math.log10(floor.unit) - full_scale)
            iq = scaling.scaled(config, block.frames, gain)
            known = None if overrides.standalone else noise
            yield Step(stop, iq, settings, block.frames, rms, scale_db, known, doubts)

    def _gain_for(self, kind: SampleType, block: Block, rms: float, *, first: bool) -> float:
        config = self._config
        wanted = scaling.wanted_gain(config, kind, rms)
        if self._overrides.standalone:
            if fixed := self._gain or scaling.converter_gain(config, kind):
                return fixed
        elif not config.is_radio:
            return scaling.fitted(config, wanted, block.frames, rms)
        # A change of gain is a click, so only a new floor that is far off brings a new one.
        far_off = block.ahead and not wanted / 8 < self._gain < 8 * wanted
        gain = wanted if first or far_off else self._gain
        for frames in (*block.ahead, block.frames):
            gain = scaling.fitted(config, gain, frames, rms)
        return gain

    def _settings(self, kind: SampleType, floor: NoiseEstimate, *, track: bool) -> Settings:
        config = self._config
        power = floor.power * (floor.unit * self._gain) ** 2 + scaling.rounding(kind, self._gain)
        if np.ptp(power):
            power += tables.rounding_noise(config)
        else:
            power[:] = white_floor(config, float(power[0]))
        margin_db, clamp_db = floor.margin_db, floor.clamp_db
        if config.is_radio:
            # The level has no clamp. It follows the gain, or a margin must cover all of its wander.
            margin_db, clamp_db = (0, 1) if floor.follow else (max(margin_db, clamp_db / 2), 0)
        settings = Settings(
            pfa=config.pfa,
            floor=power,
            reference=floor.reference,
            # The plain core follows gain only while it tracks.
            track=track or (floor.follow and floor.stepped and not config.is_radio),
            margin_db=margin_db,
            clamp_db=clamp_db,
        )
        return self._overrides.applied(settings)

    def _level_doubts(self, kind: SampleType, rms: float) -> tuple[str, ...]:
        if rms * self._gain < scaling.MIN_NOISE_LSB and not (kind.full_scale and rms < 1):
            return (
                f"strong signals leave the noise under {scaling.MIN_NOISE_LSB:g} LSB at the core's "
                f"{self._config.iq_bits}-bit input, where the false-alarm rate may not hold",
            )
        if rms > _MAX_NOISE_SHARE * (kind.full_scale or np.inf):
            return ("the noise is near full scale, where the false-alarm rate may not hold",)
        return ()
