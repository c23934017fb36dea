"""Say why a command uses the plain profile, where its default is the radio profile."""

from contextlib import suppress
from typing import Any

from dyadscan.golden.config import Config, choose_config
from dyadscan.golden.errors import DyadscanError


def profile_note(
    given: dict[str, Any], config: Config, default: str = "radio", cause: str | None = None
) -> str | None:
    """The line for standard error, or None if the profile is the `default` or was named.

    `given` holds the fields of `Config` that the user gave. They are to blame, unless there is
    another `cause`.
    """
    if config.profile == default or "profile" in given:
        return None
    cause = cause or _options_to_blame(given)
    return f"using the {config.profile} profile in place of {default}, because of {cause}"


def _options_to_blame(given: dict[str, Any]) -> str:
    """Those that rule out the radio profile alone, or else the sizes that do so together."""
    names = [name for name in given if _rules_out_radio({name: given[name]})]
    names = names or [name for name in ("fft", "lanes", "max_signals") if name in given]
    return " and ".join(f"--{name.replace('_', '-')} {given[name]}" for name in names)


def _rules_out_radio(given: dict[str, Any]) -> bool:
    with suppress(DyadscanError):  # An option such as --ring may be valid only beside another.
        return not choose_config(given, "radio").is_radio
    return False
