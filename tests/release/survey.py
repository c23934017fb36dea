# amaranth: UnusedElaboratable=no
"""What a program can see of the dyadscan that is installed, in a form that JSON can hold.

`store.py` stores that for a release. The tests survey today's code, and compare.
"""

import argparse
import contextlib
import importlib
import inspect
import io
import json
import re
import tempfile
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
from amaranth import Value

from dyadscan.cli import main
from dyadscan.golden.config import Config
from dyadscan.golden.model import Model
from dyadscan.golden.settings import Settings, register_writes
from dyadscan.golden.thresholds import Reference
from dyadscan.golden.trigger.limits import Trigger
from dyadscan.hdl.axi import AxiCore
from dyadscan.hdl.core import Core

# Keywords that no page of the manual gives.
_INTERNAL = {"idle", "kernels", "noise_dbfs", "optimize", "roomy", "verilog"}
SIGMA, FRAMES = 40, 48
RADIO_FRAMES = 160


def core_of(options):
    """The core that a release built from these options, as today's code has to ask for it."""
    if options.get("profile") == "radio":
        return Config.radio(revision=0, **options)
    return Config(**options)


def parameters(name):
    """Of `module:attribute`: each one's name, kind and default. None if it is no function."""
    module, path = name.split(":")
    thing = importlib.import_module(f"dyadscan.{module}" if module else "dyadscan")
    for attribute in path.split("."):
        thing = getattr(thing, attribute)
    try:
        found = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return None

    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return "a function" if callable(value) else repr(value)

    def is_public(p):
        return p.name != "self" and not (p.name in _INTERNAL and p.default is not p.empty)

    return [[p.name, p.kind.name, default(p.default)] for p in found if is_public(p)]


def flags(command):
    """Each flag, and each positional argument by its place: [values, required, choices]."""
    with mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True) as parse:
        parse.side_effect = SystemExit
        with contextlib.suppress(SystemExit):
            main([command])
    actions = parse.call_args.args[0]._actions
    if command != "--version":
        [commands] = [action for action in actions if action.dest == "command"]
        actions = commands.choices[command]._actions
    positional = [action for action in actions if not action.option_strings]
    return {
        flag: [action.nargs, action.required, action.choices and list(action.choices)]
        for action in actions
        for flag in action.option_strings or [f"argument {positional.index(action) + 1}"]
    }


def ports(component, options):
    """Each port's direction and width."""
    block = {"Core": Core, "AxiCore": AxiCore}[component](core_of(options))
    return {
        ".".join(path): [member.flow.name, len(Value.cast(value))]
        for path, member, value in block.signature.flatten(block)
    }


def payloads(**options):
    """The offset and width of each field of the core's records and samples."""
    core = Core(core_of({"iq_bits": 12} | options))
    layouts = {"o": core.o.payload.shape(), "i": core.i.payload.shape().elem_shape}
    return {
        f"{port}.{name}": [field.offset, field.width]
        for port, layout in layouts.items()
        for name, field in layout
    }


def _sigma(iq_bits):
    return min(SIGMA, (1 << iq_bits - 1) // 16)


def _noise(random, frames, fft):
    """Bins (frames, fft). NumPy promises that `RandomState` gives the same in every version."""
    return random.normal(size=(frames, fft)) + 1j * random.normal(size=(frames, fft))


def _in_time(bins):
    return np.fft.ifft(np.fft.ifftshift(bins, axes=1), norm="ortho")


def _codes(samples, iq_bits):
    limit = 1 << iq_bits - 1
    parts = _sigma(iq_bits) * samples.view(float).reshape(-1, 2)
    return np.clip(np.rint(parts), -limit, limit - 1).astype(np.int16)


def recording(fft, iq_bits=16):
    """Samples (n, 2): noise, from frame 33 on with tones, bands, a click and some clipping."""
    bins = _noise(np.random.RandomState(fft), FRAMES, fft)
    bins[33:37, fft // 8 : fft // 4] *= 3
    bins[35:40, fft // 2 + 9 : fft // 2 + 13] *= 12
    bins[42, 3::20] *= 30
    samples = _in_time(bins)
    samples[38:41] += np.exp(2j * np.pi * 0.3713 * np.arange(fft))
    samples[45, fft // 2] += 1e6
    return _codes(samples, iq_bits)


def radio_recording(fft, iq_bits=16, *, before=0, after=0):
    """Samples (n, 2) that give every kind of word, between `before` and `after` frames of noise.

    A carrier comes on in the last frames of the scene, and stays.
    """
    bins = _noise(np.random.RandomState(fft), before + RADIO_FRAMES + after, fft)
    scene, eighth = bins[before:], fft // 8
    scene[40:52, eighth : eighth + 20] *= 10
    scene[44:76, 6 * eighth : 7 * eighth] *= 1.5  # too weak for single frames
    # Two strong bands, with a valley between them that stays over the noise.
    scene[58:64, 2 * eighth : 2 * eighth + 48] *= np.repeat([40, 4, 40], 16)
    scene[80, 3::12] *= 12  # more signals than a frame has places for
    scene[90:95] *= 4  # a burst that fills the band
    scene[106:110] = 0
    scene[118:] *= 2  # a step of gain
    scene[148:, 5 * eighth] *= 20
    samples = _in_time(bins)
    samples[before + 68 : before + 71] += np.exp(-2j * np.pi * 0.0713 * np.arange(fft))
    samples[before + 100, fft // 2] += 1e6
    return _codes(samples, iq_bits)


def _settings(config):
    power = 2 * _sigma(config.iq_bits) ** 2
    floor = power * np.linspace(1, 1.5, config.fft)
    settings = {
        "known noise": Settings.known_noise(config, power),
        "learned": Settings(learn_frames=32),
        "loaded": Settings(pfa=1e-4, floor=floor, reference=Reference(64, 4), margin_db=1),
    }
    if not config.is_radio:
        return settings
    trigger = Trigger(bin_start=9, bin_stop=99, least_width=2, most_width=40, least_snr_db=12)
    tuned = {"step_db": 4, "burst_frames": 3, "stop_band_db": 20, "gap": 5, "trigger": trigger}
    return {
        "learned": settings["learned"],
        "loaded": replace(settings["loaded"], track=False, **tuned),
        "raw": replace(settings["known noise"], clamp_db=2, raw=True),
    }


def _rows(records):
    """Whole numbers, and then the SNR and the score."""
    names = ["frame_start", "frame_stop", "bin_start", "bin_stop", "sum"]
    names += ["more", "clipped", "saturated", "lost"]
    columns = [records[name] for name in names]
    if "kind" in records.dtype.names:
        columns += [records[name] for name in ("kind", "centre", "first", "last")]
        # Hundredths of a decibel are finer than the steps of the word's own fields.
        columns += [np.rint(100 * records[x]) for x in ("power_dbfs", "noise_dbfs", "change_db")]
    whole = np.column_stack(columns).astype(np.int64).tolist()
    rounded = np.c_[records["snr_db"], records["score"]].round(3).tolist()
    return [numbers + floats for numbers, floats in zip(whole, rounded, strict=True)]


def records(backend):
    """What a new backend gives under several settings, one after the other."""
    config, found = backend.config, {}

    def run(samples):
        return _rows(np.concatenate([backend.process(samples), backend.finish()]))

    if config.is_radio:
        # Long enough to learn the floor, and for the carrier to get a word of progress.
        found["power-on"] = run(radio_recording(config.fft, config.iq_bits, before=224, after=512))
    samples = (radio_recording if config.is_radio else recording)(config.fft, config.iq_bits)
    for name, settings in _settings(config).items():
        backend.load(settings)
        found[name] = run(samples)
    powers = np.random.RandomState(1).standard_exponential((7, config.fft))
    powers[1:3, 5:30] *= 8
    powers[6, 40] = 1e9
    backend.load(Settings.for_powers(config))
    found["powers"] = _rows(np.concatenate([backend.process_powers(powers), backend.finish()]))
    counters = backend.counters()
    return found | {"counters": [counters.frames, counters.clipped, counters.saturated]}


def writes(key):
    """The register writes of a small core's settings, as "learned" or "radio, learned"."""
    profile, _, name = key.rpartition(", ")
    config = core_of({"profile": profile, "fft": 256} if profile else {"fft": 64})
    return [[int(a), int(v)] for a, v in register_writes(config, _settings(config)[name])]


def printed(*arguments):
    """The JSON Lines of a command."""
    with tempfile.TemporaryFile("w+") as output:
        with contextlib.redirect_stdout(output), contextlib.redirect_stderr(io.StringIO()):
            assert main([*map(str, arguments), "--json"]) == 0
        output.seek(0)
        return [json.loads(line) for line in output]


def on_a_recording(command, options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "capture_433.92M_1024k.cs16")
        radio = "--profile radio" in options
        (radio_recording(1024, before=224) if radio else recording(1024)).tofile(path)
        # The model stands in for the hardware of `compare`, which saves a build.
        with mock.patch("dyadscan.sim.harness.Rtl", Model):
            return printed(command, path, *options.split())


def fields(value, path=""):
    """The paths of the keys in JSON objects, with the type of each plain value."""
    if isinstance(value, dict):
        return sorted({x for key, item in value.items() for x in fields(item, f"{path}/{key}")})
    if isinstance(value, list):
        return sorted({x for item in value for x in fields(item, path)})
    kinds = {str: ": text", bool: ": boolean", int: ": number", float: ": number"}
    return [path + kinds[type(value)]] if value is not None else []


def module_ports(verilog, name):
    """The direction and width of each port of a Verilog module."""
    [module] = re.findall(rf"(?ms)^module {name}\s*\(.*?^endmodule", verilog)
    declared = re.findall(r"\b(in|out)put +(?:wire +)?(?:\[(\d+):0\] +)?(\w+)", module)
    return {port: [way.capitalize(), int(top or 0) + 1] for way, top, port in declared}
