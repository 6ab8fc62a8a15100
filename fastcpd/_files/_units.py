"""Values with units, and durations, brought to one unit."""

import re
from collections.abc import Iterable

_PREFIXES = {"p": 1e-12, "n": 1e-9, "µ": 1e-6, "μ": 1e-6, "u": 1e-6, "m": 1e-3, "c": 1e-2, "": 1.0}
_PREFIXES |= {"h": 1e2, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12, "P": 1e15}
_PREFIXES |= {f"{own}i": 1024.0**power for power, own in enumerate("KMGTP", 1)}
_COUNTS = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "Mil": 1e6, "G": 1e9, "Bil": 1e9, "bn": 1e9}
_COUNTS |= {"T": 1e12, "Tri": 1e12} | {own: _PREFIXES[own] for own in _PREFIXES if "i" in own}
_BASES = "B b bit bps Bps W Wh VA V A Ah Hz g m l L Pa bar J N Ω ohm F S Sv mol T cal"
_SECONDS = {
    name: size
    for names, size in {
        "ps": 1e-12, "ns nsec nanosecond": 1e-9, "µs μs us usec microsecond": 1e-6,
        "ms msec millisecond": 1e-3, "s sec second sek": 1.0, "m min minute": 60.0,
        "h hr hour std": 3600.0, "d day": 86_400.0,
        "w wk week": 604_800.0, "y yr year": 31_536_000.0,
    }.items()
    for name in names.split()
}  # fmt: skip
_WORD = r"(?:[^\W\d_]|[°º℃℉‰%/])(?:[^\W\d_]|[°/·*²³^.%()]|-?[123](?!\d)){0,23}"
_QUANTITY = re.compile(
    rf"([-+−]?[\d.,](?:[\d.,'’\s]*\d)?(?:[eE][-+]?\d+)?)\s*({_WORD}(?: {_WORD})?)"
)
_ORDINALS = ("st", "nd", "rd", "th")
_AMOUNT = r"\d+(?:[.,]\d+)?"
_STOPWATCH = re.compile(
    r"(?:(-?\d+)(?: ?(?:days?|d),? \+?|-(?=\d+:\d+:)))?(-)?(?:(\d+):)?(\d+):([0-5]\d(?:[.,]\d+)?)",
    re.I,
)
_PARTS = re.compile(rf"(?:{_AMOUNT} ?[a-zµμ]+,? ?){{2,6}}", re.I)
_ISO = re.compile(
    rf"P(?=.*\d)(?:({_AMOUNT})D)?(?:T(?:({_AMOUNT})H)?(?:({_AMOUNT})M)?(?:({_AMOUNT})S)?)?"
)


def split_unit(text: str) -> tuple[str, str]:
    """The number, and the unit after it if there is one."""
    match = _QUANTITY.fullmatch(text) if len(text) < 80 else None
    return (match[1], match[2]) if match and match[2].split()[0] not in _ORDINALS else (text, "")


def time_unit(unit: str) -> float | None:
    unit = unit.removesuffix(".")
    return _SECONDS.get(unit) or (
        _SECONDS.get(unit.lower().removesuffix("s"), _SECONDS.get(unit.lower()))
        if len(unit) > 2
        else None
    )


def _amount(text: str | None) -> float:
    return float((text or "0").replace(",", "."))


def duration(text: str) -> float | None:
    """The seconds in 1:20:07, 20:07, "2 days 01:00:00", "1h 20m" or PT20M7S."""
    if len(text) > 60:
        return None
    if match := _STOPWATCH.fullmatch(text):
        within = 3600 * _amount(match[3]) + 60 * _amount(match[4]) + _amount(match[5])
        return 86_400 * _amount(match[1]) + (-within if match[2] else within)
    if match := _ISO.fullmatch(text):
        sizes = zip((86_400, 3600, 60, 1), match.groups(), strict=True)
        return sum(size * _amount(own) for size, own in sizes)
    if _PARTS.fullmatch(text):
        parts = re.findall(rf"({_AMOUNT}) ?([^\W\d]+)", text)
        if all(time_unit(unit) for _, unit in parts):
            return sum(_amount(number) * (time_unit(unit) or 0) for number, unit in parts)
    return None


def _readings(unit: str) -> dict[str, float]:
    """Each base that `unit` could be a multiple of, and that multiple."""
    unit = re.sub(r"(?i)^bytes?\b", "B", unit.replace("º", "°").replace("℃", "°C"))
    top, per, bottom = unit.partition("/")
    found = {"second" + per + bottom: seconds} if (seconds := time_unit(top)) else {}
    for prefix, size in _PREFIXES.items():
        base = top[len(prefix) :] * top.startswith(prefix)
        if base in _BASES.split() and (size >= 1 or base[0] not in "Bb" or base == "bar"):
            found[top[len(prefix) :] + per + bottom] = size
    for prefix, size in _COUNTS.items():  # As in "1.2K req/s" beside "950 req/s".
        rest = top[len(prefix) :]
        if top.startswith(prefix) and (not prefix or rest[:1] in ("", " ")):
            noun = rest.strip()
            noun = noun.lower().removesuffix("s") if len(noun) > 3 else noun
            found.setdefault(f"count of {noun}{per}{bottom}", size)
    return found


def common_unit(units: Iterable[str]) -> tuple[str, dict[str, float]] | None:
    """The smallest of the units, and what each is in that one; None if they have no common base."""
    readings = {unit: _readings(unit) for unit in units}
    for base in next(iter(readings.values()), {}):
        if all(base in own for own in readings.values()):
            least = min(sorted(readings), key=lambda unit: readings[unit][base])
            return least, {
                unit: float(f"{own[base] / readings[least][base]:.15g}")
                for unit, own in readings.items()
            }
    return None
