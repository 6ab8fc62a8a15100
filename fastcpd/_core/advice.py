"""One piece of advice, in the words of whoever reads it: flags in a shell, arguments in Python."""

import re

_OPTIONS = (
    "noise|transform|min_size|n_changes|min_change|family|rule|holidays|window|out|method|period"
    "|describe|run_length|pattern_step"
)
_ARGUMENT = re.compile(rf"(?<![^\s(])({_OPTIONS})=('[^']*'|[\w.]*\w|)")
_NAME = re.compile(r"(?<![^\s(])(min_size|n_changes|min_change|run_length|pattern_step)\b")
_PHRASES = {
    r"(?:use )?fastcpd\.detect_many(?: to test each apart)?": "use --each",
    r"pass x\.T": "turn the table",
    r"\bx (?=has|holds|must|is\b|varies)": "the series ",
    r"pass missing='drop'": "pass -o missing=drop",
}
_FLAG = re.compile(r"(?<![^\s(])--(column|sheet|dtype|decimal|delimiter|encoding|header|time|na)\b")
_WHERE = re.compile(r"(?: ?--where (['\"]).*?\1)+")
_VALUES = {
    "--time none": "time=False",
    "--dayfirst or --monthfirst": "dayfirst=True or dayfirst=False",
    "--decimal .": "decimal='.'",
    "--decimal ,": "decimal=','",
    "--dtype int16": "dtype='int16'",
    "--na=": "na_values=",
}


def as_flags(text: str) -> str:
    """From a message that speaks of Python's arguments."""

    def flag(match: re.Match[str]) -> str:
        value = (match[2] or "").strip("'")
        return f"--{match[1].replace('_', '-')}{' ' * bool(value)}{value}"

    for phrase, words in _PHRASES.items():
        text = re.sub(phrase, words, text)
    return _NAME.sub(lambda name: f"--{name[1].replace('_', '-')}", _ARGUMENT.sub(flag, text))


def as_arguments(text: str) -> str:
    """From a message of the file reader, which speaks of flags."""

    def where(match: re.Match[str]) -> str:
        pairs = (own.split("=", 1) for _, own in re.findall(r"(['\"])(.*?)\1", match[0]))
        return f" where={ {name: value for name, *rest in pairs for value in rest} }"

    text = re.sub(r"--header (\d+)", r"header=\1", _WHERE.sub(where, text))
    for flags, arguments in _VALUES.items():
        text = text.replace(flags, arguments)
    return _FLAG.sub(lambda match: "na_values=" if match[1] == "na" else f"{match[1]}=", text)
