"""Each flag that a message of the reader advises, followed as it is printed."""

import io
import json
import re
import shlex
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fastcpd import _files
from fastcpd._core.advice import in_shell
from tests.files.samples import DAYS, MONTHS, VALUES, notices, read, rows

PLAIN = rows("date,flow", DAYS.date, VALUES)
FIRSTS = MONTHS.strftime("%d/%m/%Y")


def saved(write, *arguments, **options):
    write(buffer := io.BytesIO(), *arguments, **options)
    return buffer.getvalue()


def zipped(buffer):
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("a.csv", PLAIN), archive.writestr("b.csv", "x\n1\n2")


def workbook(buffer):
    with pd.ExcelWriter(buffer, engine="openpyxl") as book:
        for name, values in {"a": VALUES, "b": -VALUES}.items():
            pd.DataFrame({"flow": values}).to_excel(book, sheet_name=name, index=False)


def dated(dates):
    return rows("date;flow", dates, VALUES, sep=";")


def runs():
    each = [{"name": name, "real_time": value} for name in "ab" for value in VALUES.tolist()]
    return json.dumps({"context": {}, "benchmarks": each})


# The file, what is asked at first, the advice in the message, and what the user then adds.
CASES = [
    (rows("date,flow,heat", DAYS, VALUES, -VALUES), {}, "--column", {"column": "flow"}),
    (saved(np.savez, a=VALUES, b=VALUES[:9]), {}, "--column", {"column": "a"}),
    (
        "# a b\n" + rows("", VALUES, -VALUES, VALUES, VALUES, sep=" ")[1:],
        {"column": "a"},
        "--column",
        {"column": 0},
    ),
    (rows("x,x", VALUES, -VALUES), {"column": "x"}, "give a position", {"column": 0}),
    (PLAIN + "\n" + rows("date,heat", DAYS, -VALUES), {}, "--column", {"column": "flow"}),
    (PLAIN + "\n" + rows("date,heat", DAYS, -VALUES), {}, r"--header \d+", None),
    (runs(), {}, "--where '.*?'", None),
    (
        rows("date,site,flow", [*DAYS] * 2, ["a"] * 48 + ["b"] * 48, [*VALUES, *-VALUES]),
        {},
        "--where '.*?'",
        None,
    ),
    (dated([DAYS[j % 7] for j in range(48)]), {}, "--time none", None),
    (dated([f"{j}th of Frost" for j in range(48)]), {}, "--time none", None),
    (dated([*DAYS.date[:9], "soon", *DAYS.date[10:]]), {}, "--time none", None),
    (dated([f"{j * 7 % 24}:00" for j in range(48)]), {"column": "flow"}, "--time none", None),
    (dated([f"13.01.{j * 7 % 48:02}" for j in range(48)]), {}, "--time none", None),
    (dated([f"{j % 28 + 1} listopada {2000 + j}" for j in range(48)]), {}, "--time none", None),
    (rows("year,month,flow", MONTHS.year, MONTHS.month + 1, VALUES), {}, "--time none", None),
    (dated(FIRSTS), {}, "--dayfirst", None),
    (dated(MONTHS.strftime("%m/%d/%Y")), {}, "--monthfirst", None),
    (rows("date;flow", DAYS, [f"{v:.3f}" for v in VALUES], sep=";"), {}, r"--decimal \.", None),
    (
        rows("date;flow", DAYS, [f"{v:.3f}".replace(".", ",") for v in VALUES], sep=";"),
        {},
        "--decimal ,",
        None,
    ),
    ("\n".join(f"{v:.2f}".replace(".", ",") for v in VALUES), {}, "--decimal ,", None),
    (rows("date~flow", DAYS.date, VALUES, sep="~"), {}, "--delimiter", {"delimiter": "~"}),
    (
        PLAIN.replace("2023-03-01,", "2023-02-28T12:00,lost\n2023-03-01,"),
        {},
        "--na",
        {"na_values": "lost"},
    ),
    ("1,7\n2,2\n" * 19 + PLAIN, {"column": 1, "time": False}, "--header", {"header": 39}),
    (
        PLAIN.replace("flow", "é").encode("cp1252"),
        {"encoding": "utf-8"},
        "--encoding",
        {"encoding": "cp1252"},
    ),
    (VALUES.tobytes(), {}, "--dtype", {"dtype": "float64"}),
    (saved(np.save, VALUES), {"dtype": "f8"}, "leave out --dtype", {"dtype": None}),
    (PLAIN, {"sheet": "a"}, "leave out --sheet", {"sheet": None}),
    (saved(zipped), {}, "--sheet", {"sheet": "a.csv"}),
    (saved(workbook), {}, "--sheet", {"sheet": "a"}),
    (json.dumps({"a": VALUES.tolist(), "b": [1, 2]}), {}, "--sheet", {"sheet": "a"}),
]
NOTICES = [
    (PLAIN.replace("flow", "поток").encode("cp1251"), "--encoding", {"encoding": "cp1251"}),
    (dated(DAYS[::-1]), "--time none", None),
    (PLAIN + "2024-01-01,-999\n", "--na=-999", None),
    (rows("0", VALUES), r"--header \d+", None),
]


def message(shell, content, column=None, **options):
    """The error, or else the notices."""
    content = content.encode() if isinstance(content, str) else content
    with in_shell(shell):
        try:
            return notices(_files.read_tables(io.BytesIO(content), [column], **options)[""])
        except ValueError as error:
            return f"Refused: {error}"


def as_options(advice):
    flag, *value = shlex.split(advice.replace("--na=", "--na "))
    return {
        "--time": lambda: {"time": False},
        "--dayfirst": lambda: {"dayfirst": True},
        "--monthfirst": lambda: {"dayfirst": False},
        "--where": lambda: {"where": dict([value[0].split("=")])},
        "--header": lambda: {"header": int(value[0])},
        "--decimal": lambda: {"decimal": value[0]},
        "--na": lambda: {"na_values": value},
    }[flag]()


def follow(refused, content, asked, advice, added):
    for_command, in_python = (message(shell, content, **asked) for shell in (True, False))
    printed = re.search(advice, for_command)
    assert printed and for_command.startswith("Refused") == refused, for_command
    options = added or as_options(printed[0])
    assert not re.search("--(?!by )[a-z]", in_python)
    assert "--" not in advice or all(f"{name}=" in in_python for name in options)
    series = read(content, **asked | options)
    np.testing.assert_allclose(series.dropna(), VALUES)


@pytest.mark.parametrize("case", range(len(CASES)))
def test_the_advice_of_an_error_leads_to_the_values(case):
    follow(True, *CASES[case])


@pytest.mark.parametrize("case", range(len(NOTICES)))
def test_the_advice_of_a_notice_leads_to_the_values(case):
    content, *rest = NOTICES[case]
    follow(False, content, {}, *rest)


def test_no_flag_is_advised_but_never_tried():
    sources = " ".join(own.read_text() for own in Path(_files.__file__).parent.glob("*.py"))
    tried = " ".join([*(own[2] for own in CASES), *(own[1] for own in NOTICES)])
    advised = {*re.findall(r"--[a-z]+", sources)}
    advised |= {f"--{name}" for name in re.findall(r"""option\(["']([a-z]+)""", sources)}
    # Other tests try --by and --rows; the last flag is Google Benchmark's.
    assert advised - {*re.findall(r"--[a-z]+", tried)} <= {"--by", "--rows", "--benchmark"}
