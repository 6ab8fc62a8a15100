"""The reference is made from the docstrings, so each must be whole and its example must run."""

import doctest
import inspect
import re

import numpy as np
import pytest

import fastcpd
import fastcpd_kernels
from scripts.reference import MODULES, members, pages, public, unwrapped

EVERYTHING = {
    f"{module.__name__}.{name}": own
    for module in MODULES
    for title, item in public(module).items()
    for name, own in {title: item, **members(title, item)}.items()
    if callable(own)
}
FUNCTIONS = {
    name: own
    for name, own in EVERYTHING.items()
    if not inspect.isclass(own) and {*inspect.signature(unwrapped(own)).parameters} - {"self"}
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_gives_its_arguments_result_errors_and_an_example(name):
    text = inspect.getdoc(function := unwrapped(FUNCTIONS[name]))
    described = re.findall(r"^    \**(\w+): ", text.split("Args:")[1].split("Returns:")[0], re.M)
    assert described == [own for own in inspect.signature(function).parameters if own != "self"]
    assert ">>> " in text and ("Raises:" in text or "raises no error" in text)


@pytest.mark.parametrize(
    "name", [name for name, own in EVERYTHING.items() if ">>>" in unwrapped(own).__doc__]
)
def test_the_example_of_a_docstring_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"np": np, "fastcpd": fastcpd, "kernels": fastcpd_kernels}
    text = inspect.getdoc(unwrapped(EVERYTHING[name]))
    example = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    assert not doctest.DocTestRunner().run(example).failed


def test_every_public_name_is_in_the_reference():
    written = pages()
    for module in MODULES:
        for name in module.__all__:
            own_page = f"reference/fastcpd.{name}.md" in written
            assert own_page or f"\n## `{name}`\n" in written[f"reference/{module.__name__}.md"]
    assert "### `Detection.states`" in written["reference/fastcpd.md"]
    assert "`--min-change`" in written["reference/commands.md"]
