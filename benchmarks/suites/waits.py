"""Programs that a user runs with an empty cache, and the time that they take."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

_README = Path(__file__).parents[2] / "README.md"
_STEP = """import fastcpd, numpy as np
rng = np.random.default_rng(0)
for _ in range({}):
    fastcpd.detect(rng.standard_normal({n}) + 3 * (np.arange({n}) > {n} // 2))"""

PROGRAMS = {
    "50,000 samples": _STEP.format(1, n=50_000),
    "200 series of 100": _STEP.format(200, n=100),
    "1e6 samples": _STEP.format(1, n=10**6),
}


def readme_example():
    return re.search(r"```python\n(.*?)```", _README.read_text(), re.S)[1]


def run_python(*arguments, cache=None):
    """In a folder of its own, and with an empty cache unless one is given."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"FASTCPD_CACHE_DIR": cache or folder}
        command = [sys.executable, *arguments]
        subprocess.run(command, env=environment, cwd=folder, check=True, capture_output=True)
