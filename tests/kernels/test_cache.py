"""A cache that is stale, damaged or foreign costs a compilation, and nothing else."""

import os
import shutil
from pathlib import Path

import pytest

import fastcpd_kernels
from tests.helpers import python

pytestmark = pytest.mark.slow

CALLEE = """
from .._compiling.decorators import kernel

@kernel
def factor():
    return {}
"""
CALLER = """
from ._compiling.decorators import kernel
from ._numerics.factor import factor

@kernel
def scaled(value):
    return value * factor()
"""
REPORT = """
from fastcpd_kernels._scaled import scaled
{}
answers = scaled.compiled(1), scaled.compiled(1.5)
print(*answers, sum(scaled.compiled.stats.cache_misses.values()))
"""


class Install:
    """A copy of the kernels with two tiny ones added, in different folders."""

    def __init__(self, folder):
        self.folder, self.package = folder, folder / "fastcpd_kernels"
        source = Path(fastcpd_kernels.__file__).parent
        shutil.copytree(source, self.package, ignore=shutil.ignore_patterns("__pycache__"))
        (self.package / "_scaled.py").write_text(CALLER)
        self.callee = self.package / "_numerics" / "factor.py"
        self.callee.write_text(CALLEE.format(2))

    def run(self, before="", between="", **environment):
        """The two answers, and how many of the two signatures had to be compiled."""
        settings = {
            "PYTHONPATH": str(self.folder),
            "PYTHONDONTWRITEBYTECODE": "1",
            "NUMBA_CACHE_DIR": str(self.folder / "cache"),
        }
        return python(f"{before}\n{REPORT.format(between)}", **settings | environment).strip()

    def files(self):
        return sorted(self.folder.rglob("_scaled.*.nbc"))


@pytest.fixture
def install(tmp_path):
    return Install(tmp_path)


@pytest.mark.skipif(os.name != "posix", reason="it limits the size of files")
def test_an_upgrade_whose_writes_fail_never_runs_the_old_code(install):
    assert [install.run(), install.run()] == ["2 3.0 2", "2 3.0 0"]
    install.callee.write_text(CALLEE.format(4))
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2048, 2048))"
    assert [install.run(limit), install.run(), install.run()] == ["4 6.0 2", "4 6.0 2", "4 6.0 0"]
    assert not list(install.folder.rglob("*.partial"))


def test_an_upgrade_under_a_running_process_poisons_nothing(install):
    upgrade = f"open({str(install.callee)!r}, 'w').write({CALLEE.format(4)!r})"
    assert [install.run(between=upgrade), install.run()] == ["2 3.0 2", "4 6.0 2"]


def test_damaged_files_are_compiled_again_and_replaced(install):
    install.run()
    first, second = install.files()
    whole, other = first.read_bytes(), second.read_bytes()
    flipped = other[:999] + bytes([other[999] ^ 1]) + other[1000:]
    for contents in ([b"", other[: len(other) // 2]], [bytes(len(whole)), flipped], [other, whole]):
        first.write_bytes(contents[0])
        second.write_bytes(contents[1])
        assert install.run() == "2 3.0 2"
    assert install.run() == "2 3.0 0"


def test_other_cpus_and_numba_versions_share_the_folder(install):
    others = [{}, {"NUMBA_CPU_NAME": "generic"}, {"before": "import numba; numba.__version__='0'"}]
    assert [install.run(**own) for own in others] == ["2 3.0 2"] * 3
    assert [install.run(**own) for own in others] == ["2 3.0 0"] * 3


def test_the_packages_own_cache_keeps_one_release(install):
    install.run(NUMBA_CACHE_DIR="")
    install.callee.write_text(CALLEE.format(4))
    assert install.run(NUMBA_CACHE_DIR="") == "4 6.0 2" and len(install.files()) == 2


def test_a_folder_that_cannot_be_written_gives_way_to_the_next_or_to_none(install):
    # A file in a folder's place stops even root from making it.
    (install.package / "__pycache__").touch()
    for home, compiled in ((install.package / "__pycache__", 2), (install.folder / "home", 0)):
        places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"], str(home))
        install.run(NUMBA_CACHE_DIR="", **places)
        assert install.run(NUMBA_CACHE_DIR="", **places) == f"2 3.0 {compiled}"


@pytest.mark.parametrize(
    "removal",
    [
        "import numba, sys; sys.modules['fastcpd_kernels._compiling.cache'] = None",
        "from numba.core.compiler import CompileResult as c; del c._reduce, c._rebuild",
        "from numba.core import cpu; del cpu.CPUTargetOptions",
    ],
)
def test_a_numba_without_its_private_parts_still_compiles(install, removal):
    assert install.run(removal) == "2 3.0 2"


def test_a_folder_of_the_users_choice_does_not_hide_the_packages_own(install):
    assert install.run(NUMBA_CACHE_DIR="") == "2 3.0 2"
    assert install.run() == "2 3.0 0"
    assert install.run(FASTCPD_CACHE_DIR=str(install.folder / "alone")) == "2 3.0 2"
