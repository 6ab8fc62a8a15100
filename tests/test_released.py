"""A program written against any release keeps working. Each file in released/ records one."""

import json
from pathlib import Path

import pytest

from tests.released import surface

RELEASES = sorted((Path(__file__).parent / "released").glob("*.json"))


def positional(words):
    starred = [at for at, word in enumerate(words) if word.startswith("*")]
    return words[: starred[0]] if starred else words


def accepts(new, old):
    """Whether every call that the `old` parameters took means the same to the `new` ones."""
    kept = {word.split("=")[0] for word in old}
    same = [word in new or any(own.startswith(f"{word}=") for own in new) for word in old]
    names = [[word.split("=")[0] for word in positional(own)] for own in (new, old)]
    return (
        all(found or word == "*" for found, word in zip(same, old, strict=True))
        and names[0][: len(names[1])] == names[1]
        and all("=" in word or "*" in word for word in new if word.split("=")[0] not in kept)
    )


def breaks(released, current):
    def holds(key, old):
        if key not in current or old is None:
            return key in current
        if key.startswith("fastcpd "):  # A flag may come to be repeatable.
            return current[key][:2] == old[:2] and current[key][2] >= old[2]
        return current[key] is not None and accepts(current[key], old)

    return [key for key, old in released.items() if not holds(key, old)]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_released_name_argument_and_flag_remains(release):
    assert breaks(json.loads(release.read_text()), surface.names() | surface.flags()) == []


@pytest.mark.parametrize(
    ("new", "allowed"),
    [
        (["x", "order=3", "*", "delay=1"], True),
        (["x", "order=3", "extra=0", "*", "other=None", "delay=1"], True),
        (["x", "extra=0", "order=3", "*", "delay=1"], False),
        (["x", "*", "order=3", "delay=1"], False),
        (["x", "order=4", "*", "delay=1"], False),
        (["x", "order=3", "*", "lag=1"], False),
        (["x", "order=3", "*", "delay=1", "needed"], False),
    ],
)
def test_the_check_tells_a_break_from_an_addition(new, allowed):
    assert (breaks({"f": ["x", "order=3", "*", "delay=1"]}, {"f": new}) == []) == allowed
    assert breaks({"gone": None}, {}) == ["gone"]
