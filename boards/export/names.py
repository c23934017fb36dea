"""The prefix of an export's files, modules and C names."""

import re

from dyadscan.golden.errors import DyadscanError

DEFAULT_NAME = "dyadscan"
_LONGEST = 64


def check_name(name: str) -> None:
    """Refuse a name that is not an identifier in both Verilog and C."""
    if not re.fullmatch("[A-Za-z][A-Za-z0-9_]*", name) or len(name) > _LONGEST:
        raise DyadscanError(
            f"the name must be a letter followed by letters, digits and underscores, "
            f"at most {_LONGEST} in all, not {name!r}"
        )


def renamed(source: str, name: str) -> str:
    """C source that was written with the default prefix, with `name` in its place."""
    prefixes = {"DYADSCAN": name.upper(), "dyadscan": name}
    return re.sub(r"\b(DYADSCAN|dyadscan)_", lambda found: f"{prefixes[found[1]]}_", source)
