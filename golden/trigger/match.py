"""Bit-accurate model of the trigger: which of a run's records or words fire it."""

import numpy as np
from numpy.typing import NDArray

from dyadscan.golden.arithmetic import normalize
from dyadscan.golden.config import BIN_FRACTION, Config
from dyadscan.golden.radio import Kind
from dyadscan.golden.records import Records
from dyadscan.golden.tables import Ints
from dyadscan.golden.trigger.limits import LOG_BITS, LOG_FRACTION, Trigger

_STEPS = 1 << LOG_FRACTION
MANTISSA_LOGS = np.rint(np.log2(1 + np.arange(_STEPS) / _STEPS) * _STEPS).astype(np.int64)
"""The fraction of a logarithm, for the bits after the leading one."""


def _log(value: Ints) -> Ints:
    exponent, mantissa = normalize(value, LOG_FRACTION)
    return np.asarray(exponent << LOG_FRACTION | MANTISSA_LOGS[mantissa])


def _signed(word: int) -> int:
    return word - (word >> (LOG_BITS - 1) << LOG_BITS)


def fires(config: Config, trigger: Trigger, records: Records) -> NDArray[np.bool_]:
    """For each of a run's records, in the order that the core sent them, whether it triggers."""
    limits = {name.removeprefix("trigger_"): x for name, x in trigger.registers(config).items()}
    width = records["bin_stop"] - records["bin_start"]
    frames = records["frame_stop"] - records["frame_start"]
    log_noise = _log(width) + _log(frames) + (BIN_FRACTION << LOG_FRACTION)
    fits = (
        (records["bin_start"] < limits["bin_stop"])
        & (limits["bin_start"] < records["bin_stop"])
        & (limits["least_width"] <= width)
        & (width <= limits["most_width"])
    )
    if not config.is_radio:
        strong = _log(records["sum"]) - log_noise >= _signed(limits["rise"])
        return _onsets(fits & strong, records["frame_start"] // config.span)

    energy = records["sum"] - (width * frames << BIN_FRACTION)
    strong = _log(energy) - log_noise >= _signed(limits["snr"])
    # A burst that fills the band has a change of level, in steps half as large as these.
    half_steps = np.rint(records["change_db"] / (10 * np.log10(2)) * 2 * _STEPS)
    risen = half_steps // 2 >= _signed(limits["rise"])
    kind = records["kind"]
    is_signal = np.where(kind == Kind.FULL_BAND, risen, (kind <= Kind.WEAK) & strong)
    return np.asarray(fits & is_signal & records["first"])


def _onsets(matches: NDArray[np.bool_], tiles: Ints) -> NDArray[np.bool_]:
    """Those matches that follow no other in their own tile or the one before."""
    onsets = matches.copy()
    onsets[matches] = np.diff(tiles[matches], prepend=-2) > 1
    return onsets
