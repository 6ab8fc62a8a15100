"""The short cut for long, tidy text gives what the careful reader gives."""

import numpy as np
import pandas as pd
import pytest

from fastcpd._files import _formats
from tests.files.samples import read

TABLE = pd.DataFrame(
    {
        "time": pd.date_range("2020-01-01", periods=2000, freq="min"),
        "v": np.random.default_rng(0).standard_normal(2000),
        "count": np.random.default_rng(1).poisson(300, 2000),
        "site": "a b",
    }
)
TIDY = {
    "plain": TABLE.to_csv(index=False),
    "European": "Title\n\n" + TABLE.to_csv(sep=";", decimal=",", lineterminator="\r\n"),
    "quoted": TABLE.round({"v": 3}).to_csv(index=False, quoting=1),
}
FLAWS = [
    lambda line, sep: line,
    lambda line, sep: "",
    lambda line, sep: sep * line.count(sep),
    lambda line, sep: "# a remark",
    lambda line, sep: line.replace(sep, f" {sep} "),
    lambda line, sep: line + sep + "7",
    lambda line, sep: line.rsplit(sep, 2)[0],
    lambda line, sep: sep.join([*line.split(sep)[:-3], "NA", "-", "a"]),
    lambda line, sep: sep.join([*line.split(sep)[:-3], "", "1.250", "a"]),
    lambda line, sep: line + '"',
]


def outcome(content):
    try:
        table = read(content, ["v", "count"])
    except ValueError as error:
        return str(error)
    return table.to_csv(), table.attrs


@pytest.mark.parametrize("form", TIDY)
@pytest.mark.parametrize("flaw", range(len(FLAWS)))
def test_with_any_flaw_in_the_middle(form, flaw, monkeypatch):
    lines, taken, shortcut = TIDY[form].splitlines(), [], _formats.read_clean
    lines[1000] = FLAWS[flaw](lines[1000], ";" if form == "European" else ",")
    monkeypatch.setattr(
        _formats, "read_clean", lambda *own: taken.append(shortcut(*own)) or taken[0]
    )
    quick = outcome("\n".join(lines))
    assert flaw or taken[0] is not None
    monkeypatch.setattr(_formats, "read_clean", lambda *own: None)
    assert quick == outcome("\n".join(lines))
