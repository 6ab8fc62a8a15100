"""Describes the public interface as plain values. Run it at a release to record that release."""

import dataclasses
import importlib
import inspect
import json

import numpy as np
import typer

MODULES = (
    *("fastcpd", "fastcpd.charn", "fastcpd.metrics", "fastcpd.ordinal", "fastcpd.simulate"),
    *("fastcpd.study", "fastcpd.wavelet", "fastcpd_kernels"),
)


def _parameters(function):
    """Each parameter as "name", "name=default", "*name" or "**name"; "*" starts the keywords."""
    words = []
    for own in inspect.signature(getattr(function, "py_func", function)).parameters.values():
        if own.kind == own.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        stars = {own.VAR_POSITIONAL: "*", own.VAR_KEYWORD: "**"}.get(own.kind, "")
        words.append(stars + own.name + ("" if own.default is own.empty else f"={own.default!r}"))
    return words


def _members(name, value):
    """A class's or an instance's public attributes, with the parameters of its methods."""
    found = {}
    fields = (
        [own.name for own in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
    )
    for member in sorted({*dir(value), *fields}):
        if not member.startswith("_") and not hasattr(tuple, member):
            own = inspect.getattr_static(value, member, None)
            own = getattr(own, "__func__", own)
            found[f"{name}.{member}"] = _parameters(own) if inspect.isfunction(own) else None
    return found


def _results():
    """What the functions hand back, including the keys and columns of their tables."""
    import fastcpd

    x = np.random.default_rng(0).standard_normal(400) + 9 * (np.arange(400) >= 200)
    result, profile = fastcpd.detect(x, "charn"), fastcpd.ordinal.entropy_profile(x)
    found = {}
    for name, value in {
        "Detection()": result,
        "Detection().noise": result.noise,
        "Detection().trace": result.trace,
        "Profile()": profile,
        "Monitor()": fastcpd.Monitor("charn"),
        "estimate_hurst()": fastcpd.estimate_hurst(x, shifts=[200]),
    }.items():
        found |= _members(name, value)
    tables = {
        "Detection().segments": result.segments,
        "Detection().to_frame()": result.to_frame(),
        "Detection().to_dict()": result.to_dict(),
        "Profile().summary()": profile.summary(),
    }
    for name in fastcpd.__all__:
        if name.startswith("detect_") and name not in ("detect_many", "detect_grid"):
            own = getattr(fastcpd, name)(x)
            tables |= {f"{name}().settings": own.settings, f"{name}().details": own.details}
    return found | {f"{name}[{key}]": None for name, table in tables.items() for key in table}


def names():
    """Each public name, with its parameters if it can be called."""
    found = {}
    for path in MODULES:
        module = importlib.import_module(path)
        own = [name for name, value in vars(module).items() if inspect.isfunction(value)]
        own = [name for name in own if getattr(module, name).__module__ == path]
        for name in getattr(module, "__all__", [name for name in own if name[0] != "_"]):
            value = getattr(module, name)
            found[f"{path}.{name}"] = _parameters(value) if callable(value) else None
            if inspect.isclass(value):
                found |= _members(f"{path}.{name}", value)
    return found | _results()


def flags():
    """Each command's arguments and flags, with their type and default."""
    from fastcpd._cli import app

    root = typer.main.get_command(app)
    found = {}
    for name, command in {"": root, **root.commands}.items():
        positional = [own for own in command.params if own.param_type_name == "argument"]
        for own in command.params:
            spellings = own.opts + own.secondary_opts
            for word in [f"<{positional.index(own)}>"] if own in positional else spellings:
                takes = "flag" if getattr(own, "is_flag", False) else "value"
                default = "required" if own.required else repr(own.default)
                found[f"fastcpd {name} {word}"] = [takes, default, bool(own.multiple)]
        found[f"fastcpd {name}"] = None
    return found


if __name__ == "__main__":
    rows = [f" {json.dumps(key)}: {json.dumps(own)}" for key, own in (names() | flags()).items()]
    print("{\n" + ",\n".join(rows) + "\n}")
