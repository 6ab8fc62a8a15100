"""Who may import whom. Imports inside functions and for type checkers count too."""

import ast
import graphlib
import importlib.util
import shutil
import sys
from pathlib import Path

from fastcpd._methods.registry import METHODS
from tests.helpers import python

ROOT = Path(__file__).parents[1]
FILES = {
    ".".join(path.relative_to(base).with_suffix("").parts).removesuffix(".__init__"): path
    for base, package in ((ROOT, "fastcpd"), (ROOT / "kernels", "fastcpd_kernels"))
    for path in (base / package).rglob("*.py")
}
HOMES = [importlib.util.resolve_name(own, "fastcpd._methods") for own in METHODS.values()]
METHOD_PACKAGES = {home.removesuffix("._detect") for home in HOMES}


def imports(module):
    package = module if FILES[module].name == "__init__.py" else module.rpartition(".")[0]
    found = set()
    for node in ast.walk(ast.parse(FILES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {own.name for own in node.names}
        elif isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            found |= {
                f"{base}.{own.name}" if f"{base}.{own.name}" in FILES else base
                for own in node.names
            }
    return found


IMPORTS = {module: imports(module) for module in FILES}


def within(module, *packages):
    return any(module == own or module.startswith(f"{own}.") for own in packages)


def trespasses(sources, forbidden):
    return [
        (module, target)
        for module, targets in IMPORTS.items()
        for target in targets
        if within(module, *sources) and forbidden(target)
    ]


def test_no_modules_import_each_other_in_a_circle():
    # The top packages only hand out names, on first use.
    graph = {name: own for name, own in IMPORTS.items() if "." in name}
    assert set(graph) <= set(graphlib.TopologicalSorter(graph).static_order())


def test_the_kernels_import_numpy_and_numba_only():
    allowed = ("fastcpd_kernels", "numpy", "numba", "llvmlite", *sys.stdlib_module_names)
    assert trespasses(["fastcpd_kernels"], lambda target: not within(target, *allowed)) == []


def test_each_layer_imports_only_those_below_it():
    layers = [
        ["_core"],
        ["_results", "_files", "simulate", "metrics"],
        ["_model"],
        ["_methods", "ordinal", "wavelet", "charn"],
        ["_monitor", "study"],
        ["_reproduce", "_warm"],
        ["_cli"],
    ]
    layers = [[f"fastcpd.{name}" for name in layer] for layer in layers]
    for height, layer in enumerate(layers):
        above = [name for own in layers[height + 1 :] for name in own]
        assert trespasses(layer, lambda target, above=above: within(target, *above)) == []


def test_a_method_is_reached_through_the_registry_or_its_public_names():
    assert len(METHOD_PACKAGES) == len(METHODS)
    for package in METHOD_PACKAGES:
        monitor = f"fastcpd._monitor._{package.rpartition('.')[2]}"
        users = trespasses(
            ["fastcpd"], lambda target, own=package: within(target, own) and "._" in target
        )
        # The top package only hands out public names.
        others = [pair for pair in users if pair[0] != "fastcpd"]
        assert [pair for pair in others if not within(pair[0], package, monitor)] == []


DETECTOR = """
import numpy as np
from .._core.driver import Request
from .._core.findings import Findings, NoiseModel
from .calls import run

def find(rows, request, place=5):
    return [Findings(np.array([place]), ("level",), NoiseModel("none"))] * rows.count

def detect_fixed_place(x, *, place=5):
    return run("fixed-place", x, "raise", Request.checked(0.05, None, 0, 1), place=place)
"""


def test_a_new_detector_is_one_file_and_one_line(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "fastcpd", tmp_path / "fastcpd")
    (tmp_path / "fastcpd/_methods/fixed.py").write_text(DETECTOR)
    with (tmp_path / "fastcpd/_methods/listed.pyi").open("a") as file:
        file.write("from .fixed import detect_fixed_place as detect_fixed_place\n")
    monkeypatch.chdir(tmp_path)
    printed = python("""
from fastcpd import *
from fastcpd._cli import app
from typer.testing import CliRunner
x, name = list(range(20)), "fixed-place"
results = detect_fixed_place(x, place=7), detect(x, name, place=7)
for result in (*results, *detect_many([x], name, place=7)):
    print(*result.changepoints)
spec = {"replications": 2, "signals": {"generator": "white", "n": 20}, "detectors": name}
print(*study.run(spec, "out", plots=False)["changes"])
print(name in CliRunner().invoke(app, "detect --help").stdout)
""")
    assert printed.split() == ["7", "7", "7", "1.0", "True"]
