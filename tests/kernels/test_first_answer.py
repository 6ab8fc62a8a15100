"""Small work runs as Python, large work is compiled, and both give the same answer."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastcpd
from fastcpd._methods.registry import METHODS
from fastcpd_kernels._compiling.kernel import running_as
from tests.helpers import python, series

# The clock plays no part, so that a busy machine cannot fail these.
PATIENT = "from fastcpd_kernels._compiling import prices\nprices._slowness = lambda: 1e9\n"
LOADED = "\nimport sys\nprint('numba' in sys.modules)"


@pytest.fixture
def empty(tmp_path, monkeypatch):
    monkeypatch.setenv("FASTCPD_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)


def both_ways(call):
    with running_as("python"):
        interpreted = call()
    return interpreted, call()


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=12)
@given(series(70, 300), st.sampled_from([0, 1, 5]), st.sampled_from([None, None, 2]))
def test_python_and_compiled_kernels_find_the_same_changes(method, x, shift, n_changes):
    x = x + shift * (np.arange(len(x)) > len(x) // 3)
    slow, fast = both_ways(lambda: fastcpd.detect(x, method, n_changes=n_changes))
    assert slow.changepoints.tolist() == fast.changepoints.tolist() and slow.kinds == fast.kinds
    np.testing.assert_allclose(slow.pvalues, fast.pvalues, rtol=0, atol=1e-6)


@settings(max_examples=12)
@given(series(100, 200), st.integers(2, 10), st.sampled_from([1, 3, 40]))
def test_python_and_compiled_kernels_give_the_same_profiles(x, order, step):
    names = ["shannon", "renyi:1000"]
    for profile in (
        lambda: fastcpd.ordinal.entropy_profile(x, order, window=60, step=step, entropies=names),
        lambda: fastcpd.wavelet.tsallis_profile(x, window=32, step=step),
    ):
        np.testing.assert_allclose(*both_ways(profile), rtol=1e-9, atol=1e-12)


@pytest.mark.slow
def test_the_readme_and_every_method_answer_without_loading_numba(empty):
    readme = (Path(__file__).parents[2] / "README.md").read_text()
    example = re.search(r"```python\n(.*?)```", readme, re.S)[1]
    others = f"""
x = fastcpd.simulate.add_shifts(fastcpd.simulate.fgn(2000, 0.5, seed=1), {{1000: 1.5}})
for method in {list(METHODS)}: fastcpd.detect(x, method)"""
    assert python(PATIENT + example + others + LOADED).endswith("False\n")


@pytest.mark.slow
def test_large_work_is_compiled_at_once_and_small_work_never_waits_to_load_it(empty):
    code = "from fastcpd_kernels._compiling import prices\nprices._slowness = lambda: 2.0\n"
    code += "import fastcpd, numpy\nfastcpd.detect(numpy.arange({}), 'tree')" + LOADED
    assert [python(code.format(n)) for n in (99, 10**7, 99)] == ["False\n", "True\n", "False\n"]


def test_a_kernel_that_runs_out_of_time_starts_again_from_its_arguments(empty):
    printed = python("""
import itertools, numpy as np, sys, types
from fastcpd_kernels._compiling import kernel, prices
from fastcpd_kernels._contrast.features import accumulate_blocks
prices.quote = lambda kernels: (1.0, False)
kernel.time = types.SimpleNamespace(perf_counter=itertools.count(step=0.1).__next__)
sums = np.ones((1, 50, 1))
accumulate_blocks(sums)
print(sums.ravel().tolist() == list(range(1, 51)), 'numba' in sys.modules)
""")
    assert printed.split() == ["True", "True"]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks")
@pytest.mark.parametrize("delay", [0.02, 0.25, 0.9])
@pytest.mark.slow
def test_a_fork_during_another_threads_first_call_leaves_the_child_working(empty, delay):
    printed = python(f"""
import os, signal, threading, time, warnings, fastcpd, fastcpd_kernels as k
warnings.simplefilter("ignore", DeprecationWarning)
def work():
    return fastcpd.detect([0] * 22 + [1] * 13).changepoints[0], k.local_power(1.0, 1.0)
threading.Thread(target=work).start()
time.sleep({delay})
if not (child := os.fork()):
    signal.alarm(100)
    os._exit(int(work() != (22, 0.5)))
print(os.waitpid(child, 0)[1])
""")
    assert printed == "0\n"


COMPILES = "import fastcpd_kernels as k\nk.local_power(1.0, 1.0), k.local_power(1, 1)"


@pytest.mark.skipif(os.name != "posix", reason="it needs a pseudo-terminal")
@pytest.mark.slow
def test_a_terminal_is_told_of_a_compilation_once_and_only_if_there_is_one(empty):
    def said():
        ours, theirs = os.openpty()
        subprocess.run([sys.executable, "-c", COMPILES], stderr=theirs, check=True)
        os.write(theirs, b".")
        text = os.read(ours, 9999).decode()
        os.close(ours), os.close(theirs)
        return text.count("compiling kernels")

    assert [said(), said()] == [1, 0]


@pytest.mark.parametrize(("shell", "times"), [("None", 0), ("Fake(kernel=1)", 1)])
@pytest.mark.slow
def test_a_notebook_is_told_and_a_log_is_not(empty, shell, times):
    setup = (
        "import sys\nfrom types import SimpleNamespace as Fake\nsys.stderr = sys.stdout\n"
        f"sys.modules['IPython'] = Fake(get_ipython=lambda: {shell})\n"
    )
    assert python(setup + COMPILES).count("compiling kernels") == times


@pytest.mark.slow
def test_the_jit_can_be_turned_off():
    code = "import fastcpd, fastcpd_kernels as k, numpy as np\nx = np.arange(40_000) // 20_000\n"
    code += (
        "print(fastcpd.detect(x, 'tree').changepoints, k.pattern_codes(-x[19_998:20_002], 3, 1))"
    )
    assert python(code, NUMBA_DISABLE_JIT="1") == python(code) == "[20000] [3 4]\n"


@pytest.mark.slow
def test_after_the_compile_command_nothing_is_left_to_compile():
    done = subprocess.run([sys.executable, "-m", "fastcpd", "compile"], capture_output=True)
    assert done.returncode == 0, done.stderr
    printed = python("""
import importlib, pkgutil, numpy as np, pandas as pd, fastcpd, fastcpd_kernels as package
from fastcpd._methods.registry import METHODS
from fastcpd_kernels._compiling import kernel, notice, store

for module in pkgutil.walk_packages(package.__path__, "fastcpd_kernels."):
    for own in vars(importlib.import_module(module.name)).values():
        if type(own) is kernel.Kernel and own.name not in store.names() and "_c_" not in own.name:
            print(own.name)
        elif type(own) is kernel.Kernel and "_c_" not in own.name and not own._price()[1]:
            print(own.name, "is not known to be stored")

x = fastcpd.simulate.add_shifts(fastcpd.simulate.thesis_example(6, seed=1), {777: 3, 999: -3})
with notice.told_by(print), kernel.running_as("compiled"):
    for form in (x, (99 * x).astype(np.int16), pd.Series(x[700:900]), x[:9000:3].cumsum()):
        for method in METHODS:
            fastcpd.detect(form, method).to_dict()
        fastcpd.ordinal.entropy_profile(form, 4, step=7, entropies=fastcpd.ordinal.THESIS_ENTROPIES)
        fastcpd.wavelet.variance_profile(form, window=64, wavelet="db2")
        for method in ("charn", "ordinal", "wavelet-tsallis"):
            fastcpd.Monitor(method).update(form)
""")
    assert printed == ""


@pytest.mark.slow
def test_the_compile_command_fails_where_nothing_can_be_stored(tmp_path):
    (tmp_path / "file").touch()
    code = (
        "from fastcpd._cli import main\nfrom fastcpd._warm import workload as w\nimport sys\n"
        "w.PARTS = {'study': None}\nsys.argv[1:] = ['compile']\nmain()"
    )
    environment = os.environ | {"FASTCPD_CACHE_DIR": str(tmp_path / "file")}
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, env=environment)
    assert done.returncode == 2 and b"could not be stored" in done.stderr


@pytest.mark.slow
def test_after_warm_nothing_runs_as_python_or_is_loaded():
    printed = python("""
import numpy as np, fastcpd
from fastcpd_kernels._compiling import kernel, prices
fastcpd.warm("pelt", "level-shift")
before, x = prices.ledger.edition, np.random.default_rng(1).normal(np.repeat([0, 4], 50))
print(fastcpd.detect(x, "pelt").changepoints, fastcpd.detect(x, "level-shift").changepoints)
print(prices.ledger.edition - before, kernel._policy.spent)
""")
    assert printed == "[50] [50]\n0 0.0\n"
    with pytest.raises(ValueError, match="Did you mean 'pelt'"):
        fastcpd.warm("plet")
