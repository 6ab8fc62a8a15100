import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import fastcpd_kernels as kernels
from fastcpd._cli import app

ROOT = Path(__file__).parents[2]


def run(*command, stdin=None, **how):
    done = subprocess.run(command, input=stdin, capture_output=True, **how)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode()


def expected_answers(x):
    ordinal, wavelet = kernels.ordinal_state(4, 2, 100), kernels.wavelet_state(64, 5.0)
    charn, monitor, fit = kernels.charn_state(2), kernels.monitor_state(x[:300], 1e6), np.empty(3)
    updates = kernels.ordinal_update, kernels.wavelet_update, kernels.charn_update
    pairs = [*zip(updates, (ordinal, wavelet, charn), strict=True)]
    return {
        "level_shifts": kernels.level_shifts(x, 0.05),
        "steps_and_bends": kernels.steps_and_bends(x, 0.05, 12),
        "pattern_codes": kernels.pattern_codes(x, 11, 2),
        "permutation_entropy": [kernels.permutation_entropy(x, order, 1) for order in range(2, 11)],
        "haar_tsallis_entropy": kernels.haar_tsallis_entropy(x, 2.0),
        "local_power": kernels.local_power(1.0, 1.6449),
        "updates": [update(state, value) for value in x for update, state in pairs],
        "charn_estimates": [kernels.charn_estimates(charn, fit), *fit],
        "monitor": [
            (kernels.monitor_update(monitor, value), kernels.monitor_changepoint(monitor))
            for value in x[300:]
        ],
    }


@pytest.mark.skipif(not all(map(shutil.which, ["cc", "c++", "nm"])), reason="no compilers")
@pytest.mark.slow
def test_programs_in_c_get_the_answers_of_python(tmp_path, rng):
    """One test, since the library takes a while to build."""
    done = CliRunner().invoke(app, ["compile", "--c-library", str(tmp_path)])
    assert done.exit_code == 0, done.output
    files = sorted(path.name for path in tmp_path.iterdir())
    assert files == ["fastcpd.h", "libfastcpd.a", "libfastcpd.so"]

    def symbols(*how):
        return {*re.findall(r"^\w+ \w (\w+)", run("nm", "--defined-only", *how), re.M)}

    public = {f"fastcpd_{name}" for name in [*kernels.__all__, "error_text"]}
    assert symbols("-D", tmp_path / "libfastcpd.so") == public
    assert all(name.startswith("fastcpd_") for name in symbols("-g", tmp_path / "libfastcpd.a"))

    t = np.arange(1500)
    x = rng.standard_normal(1500) + 4 * (t >= 600) - 3 * (t >= 900) + (t - 1200).clip(0) / 40
    expected, program = expected_answers(x), tmp_path / "program"
    source, strict = Path(__file__).with_name("every_function.c"), ["-Wall", "-Wextra", "-Werror"]
    static = [tmp_path / "libfastcpd.a", "-lm"]
    for build in (
        ["cc", "-fsanitize=address", source, *static],
        ["c++", "-x", "c++", source, f"-L{tmp_path}", f"-Wl,-rpath,{tmp_path}", "-lfastcpd"],
    ):
        run(*build, *strict, "-pthread", f"-I{tmp_path}", "-o", program)
        lines = map(str.split, run(program, stdin=x.tobytes(), env={}).strip().splitlines())
        answers = {name: np.array(values, float) for name, *values in lines}
        assert [*answers] == [*expected] and len(answers["steps_and_bends"]) == 15
        for name, values in answers.items():
            np.testing.assert_allclose(values, np.ravel(expected[name]), 1e-6, err_msg=name)

    example = ROOT / "examples/watch.c"
    run("cc", example, *static, *strict, f"-I{tmp_path}", "-o", program)
    assert run(program, stdin=" ".join(map(str, x[:800])).encode()) == "a change at 600\n"
    assert example.read_text() in (ROOT / "docs/guides/embedding.md").read_text(encoding="utf-8")


def test_a_missing_compiler_is_named(tmp_path):
    done = CliRunner().invoke(app, ["compile", "--c-library", str(tmp_path)], env={"CC": "no-cc"})
    assert done.exit_code == 2 and "needs a C compiler, and 'no-cc' was not found" in done.output
