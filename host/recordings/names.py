"""What a file's name says: sample type, rate, centre frequency and time.

A value that could be read in two ways is not taken. The name then yields a warning instead.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from dyadscan.recordings.quantities import MAX_HZ, MIN_RATE, scaled
from dyadscan.recordings.sampletype import lookup
from dyadscan.recordings.utc import SECOND, from_fields

_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(?P<centre>\d+)_(?P<rate>\d+)_fc(?![a-z0-9])", re.ASCII)
_SIGDIGGER = re.compile(
    r"sigdigger_(?:\d{8}_\d{6}z_)?(?P<rate>\d+)_(?P<centre>\d+)_float32_iq", re.ASCII
)
# SatDump's time is UTC, with or without milliseconds.
_SATDUMP_TIME = r"(\d{4})-(\d\d)-(\d\d)_(\d\d)-(\d\d)-(\d\d)(?:-(\d{3}))?"
_SATDUMP = re.compile(rf"{_SATDUMP_TIME}_(?P<rate>\d+)sps_(?P<centre>\d+)hz", re.ASCII)
# Its older releases give IQ files the suffixes that mean real-valued samples elsewhere.
_SATDUMP_TYPES = {"f32": "cf32", "s16": "cs16", "s8": "cs8", "u8": "cu8"}
_KIWI = re.compile(r"\d{8}t\d{6}z_(\d+)_(?:.*_)?iq\.wav$", re.ASCII)
# URH writes the decimal point as an underscore, and may add the bandwidth in hertz.
_URH = re.compile(r"-(\d+(?:[_.,]\d+)?)([kmg]?)hz-(\d+(?:_\d+)?)([kmg]?)sps", re.ASCII)
# A number and its unit stand between separators, so `1M6` and `6.5mbps` are neither.
_START, _END = r"(?<![a-z0-9])(?<!\d[.,])", r"(?![a-z0-9])"
_PREFIX_AS_POINT = re.compile(rf"{_START}(\d+)([km])(\d+){_END}", re.ASCII)
_TYPE_WORD = re.compile(rf"{_START}((?:c[usif]|[sfu]c)\d\d?(?:_[lb]e)?){_END}", re.ASCII)

# Words that say what the number beside them is.
_OTHER = (
    "bw|bandwidth|span|if|offset|shift|step|spacing|dev|deviation|"
    "baud|(?:bit|sym|symbol|data)_?rate"
)
# One letter is a label only if the number follows at once: `f868.625M_s1.6M`.
_RATE = r"fs|sr|(?:samp|sample)?_?rate|s(?=\d)"
_CENTRE = r"fc|cf|freq|frequency|center|centre|f(?=\d)"
# As osmocom_fft writes it, or as people do. Others would be found in any hexadecimal ID.
_EXPONENT = r"\+\d\d|[369]"
_QUANTITY = re.compile(
    rf"{_START}(?:(?:(?P<other>{_OTHER})|(?P<rate>{_RATE})|(?P<centre>{_CENTRE}))[-_= ]?)?"
    rf"(?P<word>(?P<number>\d+(?:[.,]\d+)?)(?:e(?P<exponent>{_EXPONENT}))?"
    rf"(?P<prefix>[kmg]?)(?P<unit>hz|sps|)){_END}"
    rf"(?:[-_ ](?:(?P<other_after>{_OTHER})|(?P<rate_after>{_RATE})){_END}(?![-_= ]\d))?",
    re.ASCII | re.IGNORECASE,
)
_NUMBER_BEFORE = re.compile(rf"{_START}([1-9]\d{{0,3}}(?:\.\d+)?)([-_])$", re.ASCII | re.IGNORECASE)
_BAND = re.compile(r"(160|80|60|40|30|20|17|15|12|10|6|4|2)m")  # amateur bands, in metres
_GENERATION = re.compile(r"[2-6][Gg]")  # of mobile networks
_ROUND_CENTRES = ("315", "345", "915")  # MHz: licence-free bands that look like three decimals
# A value is taken for no rate or bandwidth above this many hertz, or this many times the rate.
_WIDEST, _WIDEST_IN_RATES = 3e8, 100

_DATE, _TIME = r"(?<!\d)(\d{4})-?(\d\d)-?(\d\d)", r"(\d\d)[-_:]?(\d\d)[-_:]?(\d\d)"
_UTC_STAMPS = (
    rf"{_DATE}[-_t ]{_TIME}(?:[._](\d{{1,9}}))?(?:z|[-_ ]?utc)(?![a-z])",
    rf"gqrx_{_DATE}_{_TIME}()_",
    r"[._](\d{4})-(\d\d)-(\d\d)t(\d\d)_(\d\d)_(\d\d)_(\d{3})\.(?:wav|sdriq)$",  # SDRangel
    rf"{_SATDUMP_TIME}_\d+sps_\d+hz",
)


@dataclass
class NameFacts:
    """`rate_doubt` and `freq_doubt` say why a value that the name hints at was not taken."""

    type_name: str | None = None
    rate: float | None = None
    freq: float | None = None
    utc_ns: int | None = None
    rate_doubt: list[str] = field(default_factory=list)
    freq_doubt: list[str] = field(default_factory=list)


class _Quantity(NamedTuple):
    """`role` is what a label or the unit makes of `word`. A bare `k` or `M` is its own role."""

    word: str
    value: float
    role: str
    is_sure: bool = True


def _type_name(name: str) -> str | None:
    suffix = name.rpartition(".")[2] if "." in name else ""
    if suffix in _SATDUMP_TYPES and _SATDUMP.search(name):
        return _SATDUMP_TYPES[suffix]
    if lookup(suffix):
        return suffix
    if _GQRX.search(name) or _SIGDIGGER.search(name):
        return "cf32"
    words = {lookup(word): word for word in _TYPE_WORD.findall(name) if lookup(word)}
    return words.popitem()[1] if len(words) == 1 else None


def _utc(name: str) -> int | None:
    """The time in a name, if the name or its program's convention says that it is UTC."""
    stamps = {found for pattern in _UTC_STAMPS for found in re.findall(pattern, name, re.ASCII)}
    if len(stamps) != 1:
        return None
    *fields, decimals = stamps.pop()
    whole = from_fields(*map(int, fields))
    return whole and whole + int(decimals or 0) * SECOND // 10 ** len(decimals)


def _continued(before: str, number: str) -> str:
    """The end of `before`, if `number` may be the rest of it: `433_` and 92, or `88-` and 108."""
    match = _NUMBER_BEFORE.search(before)
    if match is None:
        return ""
    if match[2] == "-":
        is_date = re.search(r"\d-$", before[: match.start()])
        is_range = not is_date and 0.5 < float(match[1]) / (float(number) or 1) < 1
        return match[0] * is_range
    is_year = 1990 <= float(match[1]) < 2100
    if is_year or not (match[1] + number).isdecimal():
        return ""
    if len(number) == 3 and number[0] != "0" and (int(number) % 5 or number in _ROUND_CENTRES):
        return ""  # Channels lie on steps of 5 kHz, so `rtl_433_868M` is not 433.868 MHz.
    return match[0] * (len(number) == 1 or len(number) <= 3 <= len(match[1]))


def _quantities(name: str) -> Iterator[_Quantity]:
    lower = name.lower()
    if match := _GQRX.search(lower) or _SIGDIGGER.search(lower) or _SATDUMP.search(lower):
        for role, digits in match.groupdict().items():
            yield _Quantity(digits, float(digits), role)
    elif match := _KIWI.match(lower):
        yield _Quantity(match[1], float(match[1]), "centre")
    elif match := _URH.search(lower):
        for n, role in (1, "centre"), (3, "rate"):
            yield _Quantity(match[n], scaled(re.sub("[_,]", ".", match[n]), match[n + 1]), role)
    else:
        yield from filter(None, map(_free_quantity, _QUANTITY.finditer(name)))


def _free_quantity(match: re.Match[str]) -> _Quantity | None:
    """A quantity in a name that follows no program's pattern."""
    word, number = match["word"], match["number"].replace(",", ".")
    prefix, unit = match["prefix"].lower(), match["unit"].lower()
    is_labelled_power = match["exponent"] and (match["rate"] or match["centre"])
    if not (prefix or unit or is_labelled_power):
        return None
    if unit == "sps" or match["rate"] or (match["rate_after"] and not match["centre"]):
        role = "other" if match["other"] else "rate"
    elif match["centre"]:
        role = "centre"
    elif match["other"] or match["other_after"]:
        role = "other"
    elif _BAND.fullmatch(word):
        role = "band"
    else:
        role = "hertz" if unit or prefix == "g" else prefix
    start = _continued(match.string[: match.start("word")], number)
    is_sure = not start and (role == "centre" or not _GENERATION.fullmatch(word))
    value = scaled(number, prefix, int(match["exponent"] or 0))
    return _Quantity(start + word, value, role, is_sure)


def _only(found: list[_Quantity], what: str, option: str) -> tuple[float | None, list[str]]:
    if len({quantity.value for quantity in found}) > 1 or not all(q.is_sure for q in found):
        listed = " or ".join(quantity.word for quantity in found)
        return None, [f"the name leaves the {what} in doubt ({listed}); pass {option}"]
    return (found[0].value if found else None), []


def _centres(quantities: list[_Quantity]) -> list[_Quantity]:
    """The values that may be the centre."""
    if labelled := _having(quantities, "centre"):
        return labelled
    hertz, mega = _having(quantities, "hertz"), _having(quantities, "m")
    if any(q.value > _WIDEST and not _is_bare_giga(q) for q in hertz + mega):
        hertz = [q for q in hertz if not _is_bare_giga(q)]  # It names the band: `wifi_5G_5180M`.
    # Beside a frequency, a smaller bare `M` is a rate or a bandwidth. A larger may be the centre,
    # unless the frequency is too high to be anything else.
    highest = max((q.value for q in hertz), default=-1)
    found = hertz + [q for q in mega if highest < min(q.value, _WIDEST)]
    found = found or [band._replace(is_sure=False) for band in _having(quantities, "band")]
    if len(found) == 1:
        # No band is wider than its centre is high: that label belongs to the number before it.
        found += _having(quantities, "other", 2 * found[0].value)
    if found:
        return found
    # In `heart_rate_2457M_1000k` or `dev_433.92M_250k`, the word is no label.
    rates = _having(quantities, "rate", MIN_RATE) + _having(quantities, "k", MIN_RATE)
    widest = min([_WIDEST, *(_WIDEST_IN_RATES * rate.value for rate in rates)])
    wide = _having(quantities, "other", widest) + _having(quantities, "rate", widest)
    return [q for q in wide if not q.word.lower().endswith("sps")]


def _having(quantities: list[_Quantity], role: str, above: float = -1) -> list[_Quantity]:
    return [q for q in quantities if q.role == role and q.value > above]


def _is_bare_giga(quantity: _Quantity) -> bool:
    return quantity.word[-1] in "Gg"


def read_name(name: str) -> NameFacts:
    """Apply the conventions of the programs that record IQ files. The manual lists them."""
    facts = NameFacts(_type_name(name.lower()), utc_ns=_utc(name.lower()))
    quantities = [quantity for quantity in _quantities(name) if quantity.value <= MAX_HZ]
    centres = _centres(quantities)
    facts.freq, facts.freq_doubt = _only(centres, "centre", "--freq")

    rest = [quantity for quantity in quantities if quantity not in centres]
    rates = _having(rest, "rate", MIN_RATE) or _having(rest, "k", MIN_RATE)
    facts.rate, facts.rate_doubt = _only(rates, "sample rate", "--rate")
    spare = [q.word for q in _having(rest, "m")]
    spare += [q.word for q in _having(rest, "other") if q.word[-1] in "Kk"]
    spare += [match[0].upper() for match in _PREFIX_AS_POINT.finditer(name.lower())]
    if spare and not rates:
        word = spare[0]
        facts.rate_doubt = [f"no sample rate is stated; if {word} is the rate, pass --rate {word}"]
    return facts
