"""`dyadscan selftest`: a board against the model, with a verdict to paste into a bug report."""

import argparse
import platform
from dataclasses import asdict
from importlib.metadata import version

from dyadscan.golden.errors import DyadscanError

# An FTDI bridge whose latency timer is at its default holds every reply for 16 ms.
_SLOW_ROUND_TRIP = 0.010


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", required=True, help="the board's port, such as /dev/ttyUSB0 or udp://HOST:PORT")
    add("--seed", type=int, default=0, help="seed of the random test signals (default: 0)")


def _say(text: object) -> None:
    print(text, flush=True)


def _test(port: str, seed: int) -> bool:
    from dyadscan.link import selftest
    from dyadscan.link.board import open_board
    from dyadscan.link.uart import UartConnection

    with open_board(port) as board:
        options = ", ".join(f"{name} {value}" for name, value in asdict(board.config).items())
        _say(f"board {board.clock_hz / 1e6:g} MHz, {options}")
        round_trip = selftest.round_trip(board)
        checks = []
        for check in selftest.checks(board, seed=seed):
            checks.append(check)
            _say(check)
        link = board.connection
        replays = [check for check in checks if check.replayed and not check.fault]
        rate = max((check.samples / check.seconds for check in replays), default=0)
        _say(
            f"link  round trip {1e3 * round_trip:.1f} ms, replay {rate / 1e3:.1f} kS/s, "
            f"{link.retries} of {link.requests} requests sent again"
        )
        if round_trip > _SLOW_ROUND_TRIP and isinstance(link, UartConnection):
            _say("note  replies are slow; on a USB bridge, set the latency timer to 1 ms")
    return not any(check.fault for check in checks)


def run(args: argparse.Namespace) -> int:
    if args.seed < 0:
        raise DyadscanError(f"--seed cannot be negative, as {args.seed} is")
    _say(f"dyadscan {version('dyadscan')} selftest of {args.port!r}, seed {args.seed}")
    _say(f"host  {platform.system()} {platform.machine()}, Python {platform.python_version()}")
    passed = _test(args.port, args.seed)
    _say("PASS: the board agrees with the model in every bit" if passed else "FAIL")
    return 0 if passed else 1
