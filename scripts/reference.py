"""The manual's reference, as Markdown, from the docstrings and from the commands' help."""

import functools
import inspect
import re
import textwrap

import typer

import fastcpd
import fastcpd_kernels
from fastcpd._cli import app

_PARTS = "ordinal", "wavelet", "charn", "simulate", "metrics", "study"
MODULES = fastcpd, *(getattr(fastcpd, name) for name in _PARTS), fastcpd_kernels
_TITLES = {"Args": "Arguments", "Returns": "Returns", "Raises": "Errors", "Examples": "Example"}
_IMPORTS = (
    "The examples assume `import numpy as np`, `import fastcpd` and "
    "`import fastcpd_kernels as kernels`."
)


def unwrapped(item):
    """The function that Numba compiled, or the item itself."""
    return getattr(item, "py_func", item)


def public(module):
    """Functions first, in the order of their names."""
    named = ((name, getattr(module, name)) for name in module.__all__)
    listed = [(name, own) for name, own in named if not inspect.ismodule(own)]
    return dict(sorted(listed, key=lambda pair: (pair[0][0].isupper(), pair[0])))


def members(name, item):
    own = vars(item) if inspect.isclass(item) else {}
    found = {f"{name}.{key}": getattr(item, key) for key in own if not key.startswith("_")}
    kinds = property, functools.cached_property
    return {
        key: one for key, one in found.items() if inspect.isroutine(one) or isinstance(one, kinds)
    }


def _signature(name, item):
    signature = inspect.signature(item)
    plain = [
        own.replace(annotation=own.empty)
        for own in signature.parameters.values()
        if own.name != "self"
    ]
    text = name + str(signature.replace(parameters=plain, return_annotation=signature.empty))
    return "\n".join(textwrap.wrap(text, 80, subsequent_indent="    ", break_on_hyphens=False))


def _section(title, body):
    body = textwrap.dedent(body)
    if title == "Examples":
        return f"```pycon\n{body}\n```"
    if title == "Returns":
        return body
    entries = re.findall(r"^(\S+): (.*(?:\n {4}.*)*)", body, re.M)
    return "\n".join(f"- `{name}`: {' '.join(text.split())}" for name, text in entries)


def _entry(level, name, item):
    heading = f"{'#' * level} `{name}`"
    if isinstance(item, tuple):
        return f"{heading}\n\nA tuple: {', '.join(f'`{own}`' for own in item)}."
    item = unwrapped(item)
    text = inspect.getdoc(item)
    summary, *parts = re.split(rf"\n\n({'|'.join(_TITLES)}):\n", text)
    # Results are not made by hand, so their classes take no arguments that matter.
    called = inspect.isfunction(item) or inspect.ismethod(item) or "Args" in parts
    blocks = [
        heading,
        *[f"```python\n{_signature(name, item)}\n```" for _ in range(called)],
        summary,
    ]
    for title, body in zip(parts[::2], parts[1::2], strict=True):
        blocks += [f"**{_TITLES[title]}**", _section(title, body)]
    return "\n\n".join(blocks)


def _module_page(module):
    blocks = [f"# `{module.__name__}`", inspect.getdoc(module), _IMPORTS]
    for name, item in public(module).items():
        blocks.append(_entry(2, name, item))
        blocks += (_entry(3, *member) for member in members(name, item).items())
    return "\n\n".join(blocks) + "\n"


def _commands_page():
    blocks = ["# The commands"]
    for name, command in typer.main.get_command(app).commands.items():
        rows = ["| Argument or flag | Meaning | Default |", "|---|---|---|"]
        for own in command.params:
            flags = ", ".join(f"`{flag}`" for flag in (*own.opts, *own.secondary_opts))
            default = "" if own.default is None or own.default is False else f"`{own.default}`"
            rows.append(f"| {flags} | {own.help or ''} | {default} |")
        blocks += [f"## `fastcpd {name}`", command.help, "\n".join(rows) * (len(rows) > 2)]
    return "\n\n".join(blocks) + "\n"


def pages():
    modules = {f"reference/{own.__name__}.md": _module_page(own) for own in MODULES}
    return modules | {"reference/commands.md": _commands_page()}
