"""Stores the surveys of a release: `python tests/release/store.py tests/release/COMMIT`.

Run it with that release installed, after adding to the lists below what its manual names. An entry
that an earlier release has stored alike is left out.
"""

import json
import sys
from pathlib import Path

import survey
from pins import RELEASES, entries

from dyadscan.cli import COMMANDS
from dyadscan.golden.model import Model

_BACKEND = "process process_powers finish load counters close"
NAMES = {
    "": "find_events DyadscanError DyadscanWarning",
    "golden.config": "Config Config.radio",
    "golden.settings": "Settings Settings.known_noise Settings.for_powers register_writes",
    "golden.thresholds": "Reference",
    "golden.errors": "DyadscanError",
    "golden.backend": "Backend",
    "golden.model": "Model detect_powers " + " ".join(f"Model.{m}" for m in _BACKEND.split()),
    "golden.radio": "Kind.SIGNAL Kind.WEAK Kind.FULL_BAND Kind.GAIN Kind.SILENCE Kind.LEARNING",
    "golden.trigger.limits": "Trigger",
    "golden.trigger.match": "fires",
    "golden.trigger.ring": "frozen_samples",
    "sim.harness": "Rtl detect_powers " + " ".join(f"Rtl.{m}" for m in _BACKEND.split()),
    "sim.bench": "run",
    "sim.verilog": "to_verilog",
    "sim.virtual_board": "VirtualBoard VirtualBoard.close",
    "hdl.core": "Core",
    "hdl.axi": "AxiCore",
    "hdl.layouts": "samples",
    "hdl.registers": "BUS",
    "boards.board": "find_board AdcPins Board pmod",
    "boards.network": "Addresses",
    "boards.protocol": "Source.ADC Source.TEST",
    "boards.export.files": "export",
    "boards.flow.build": "build",
    "boards.flow.ecp5": "measure",
    "boards.flow.xilinx": "map_verilog",
    "link.board": "open_board",
    "link.ring": "RingReader RingReader.poll",
    "recordings": "open_recording format_utc Recording.blocks Recording.read Recording.freq_at "
    "Recording.utc_ns Recording.breaks",
    "report": "Event TableWriter TableWriter.write SigmfWriter SigmfWriter.write SigmfWriter.close",
    "events": "Joiner Joiner.push Joiner.flush",
    "synthetic": "Scene Scene.band Scene.ofdm Scene.fsk Scene.tone Scene.gaussian",
    "golden.paper.exhaustive": "exhaustive_search",
    "golden.paper.dyadic": "dyadic_search binary_search",
    "golden.paper.known": "known_interval",
    "golden.paper.theory": "thresholds known_threshold false_alarm_bound miss_bound",
    "golden.paper.calibration": "normalize combine_antennas",
    "golden.paper.boxes": "iou",
    "golden.unet.detector": "unet_search",
}
CORES = [
    {"profile": "radio"},
    {"profile": "radio", "fft": 256, "ring": 8192},
    {"profile": "radio", "fft": 512, "pfa": 1e-3, "lanes": 2, "iq_bits": 12, "max_signals": 5},
    {"profile": "radio", "fft": 4096, "lanes": 4, "iq_bits": 8},
]
PORTS = [(block, options) for block in ("Core", "AxiCore") for options in ({}, CORES[0], CORES[2])]
WRITES = ["radio, learned", "radio, loaded", "radio, raw"]
FIELDS = [
    "detect --window rect",
    "detect --profile radio",
    "detect --profile radio --standalone",
    "detect --profile radio --standalone --frames",
    "compare --profile radio --against reference",
]


def surveys():
    names = [f"{module}:{name}" for module, listed in NAMES.items() for name in listed.split()]
    return {
        "names": {name: survey.parameters(name) for name in names},
        "flags": {command: survey.flags(command) for command in ["--version", *COMMANDS]},
        "ports": {json.dumps(case): survey.ports(*case) for case in PORTS},
        "payloads": survey.payloads(profile="radio"),
        "records": {json.dumps(x): survey.records(Model(survey.core_of(x))) for x in CORES},
        "writes": {key: survey.writes(key) for key in WRITES},
        "fields": {x: survey.fields(survey.on_a_recording(*x.split(" ", 1))) for x in FIELDS},
    }


def store(folder):
    folder.mkdir()
    earlier = [release for release in RELEASES if release.name != folder.name]
    for name, found in surveys().items():
        known = [] if name == "payloads" else [(k, v) for _, k, v in entries(name, earlier)]
        lines = [
            f"{json.dumps(key)}: {json.dumps(value, separators=(',', ':'))}"
            for key, value in found.items()
            if (key, value) not in known
        ]
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    store(Path(sys.argv[1]))
