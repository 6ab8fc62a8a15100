"""The names of months and weekdays in the European languages, from Babel."""

import functools
import re
import unicodedata
from collections.abc import Iterable

ENGLISH = "january february march april may june july august september october november december"
_ENGLISH_DAYS = "monday tuesday wednesday thursday friday saturday sunday"
_LOCALES = "de de_AT fr es it pt nl pl cs sk sl hr ro hu sv da nb fi et lv lt el ru uk bg tr ca"
_EXTRA = {"de": {"mrz": 3, "maerz": 3}, "es": {"setiembre": 9}}  # As spreadsheets write them.
_FILLERS = frozenset(
    ["de", "del", "d", "of", "the", "den", "le", "er", "o", "st", "nd", "rd", "th"]
)
_YEAR_WORDS = frozenset(["г", "р", "r", "года", "roku", "um", "a", "at", "alle", "kl", "om"])
_WORD = re.compile(r"[^\W\d_]+")
Language = dict[str, int]


def _bare(word: str) -> str:
    letters = unicodedata.normalize("NFKD", word.casefold())
    return "".join(own for own in letters if own.isalpha())


def _with_prefixes(names: Iterable[tuple[int, str]]) -> Language:
    """The names, and any opening of three letters or more that fits one month only."""
    words = {_bare(_WORD.findall(name)[-1]): month for month, name in names if _WORD.search(name)}
    months: dict[str, set[int]] = {}
    for word, month in words.items():
        for length in range(3, len(word)):
            months.setdefault(word[:length], set()).add(month)
    prefixes = {word: min(own) for word, own in months.items() if len(own) == 1}
    return prefixes | {word: month for word, month in words.items() if len(word) >= 3}


_IN_ENGLISH = _with_prefixes(enumerate(ENGLISH.split(), 1))
_ENGLISH_WEEKDAYS = _with_prefixes(enumerate(_ENGLISH_DAYS.split()))


@functools.cache
def _languages() -> tuple[list[Language], set[str]]:
    """And their weekdays."""
    from babel import Locale

    languages, weekdays = [], set[str]()
    for code in _LOCALES.split():
        locale = Locale.parse(code)
        names = (
            pair
            for context in ("format", "stand-alone")
            for width in ("wide", "abbreviated")
            for pair in locale.months[context][width].items()
        )
        languages.append(_with_prefixes(names) | _EXTRA.get(code, {}))
        for width in ("wide", "abbreviated"):
            weekdays.update(map(_bare, locale.days["format"][width].values()))
    return languages, weekdays


@functools.lru_cache(maxsize=4096)
def _months_named(word: str) -> frozenset[int]:
    if word in _IN_ENGLISH:
        return frozenset([_IN_ENGLISH[word]])
    return frozenset(own[word] for own in _languages()[0] if word in own)


@functools.lru_cache(maxsize=4096)
def _month_among(words: tuple[str, ...]) -> str | None:
    bare = [own for own in map(_bare, words) if own not in _FILLERS | _YEAR_WORDS]
    if not bare or len(bare) > 3:
        return None
    weekday = "".join(bare[:-1])
    if weekday and weekday not in _ENGLISH_WEEKDAYS and weekday not in _languages()[1]:
        return None
    return bare[-1] if _months_named(bare[-1]) else None


def month_word(text: str) -> str | None:
    """The month's name in `text`, if all its other words are a weekday or such as "de"."""
    return _month_among(tuple(_WORD.findall(unicodedata.normalize("NFC", text))))


def month_readings(words: Iterable[str]) -> dict[str, Language]:
    """By each of the languages that know most of them: "listopad" is October or November."""
    words = set(words)
    if words <= _IN_ENGLISH.keys():
        return {"en": _IN_ENGLISH}
    languages = dict(zip(_LOCALES.split(), _languages()[0], strict=True))
    most = max(len(words & own.keys()) for own in languages.values())
    return {
        code: {word: own.get(word) or min(_months_named(word)) for word in words}
        for code, own in languages.items()
        if len(words & own.keys()) == most
    }


def dots_its_days(code: str) -> bool:
    from babel import Locale

    return "d." in Locale.parse(code).date_formats["long"].pattern
