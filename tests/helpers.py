import os
import subprocess
import sys

import numpy as np
from hypothesis import strategies as st

import fastcpd


def alarm_rate(rows, method, **options):
    return np.mean(
        [len(own.changepoints) > 0 for own in fastcpd.detect_many(rows, method, **options)]
    )


def hit_rate(rows, method, place, within, **options):
    results = fastcpd.detect_many(rows, method, **options)
    return np.mean([(np.abs(own.changepoints - place) <= within).any() for own in results])


def python(code, **environment):
    """Run code in a fresh interpreter, and return what it printed."""
    done = subprocess.run(
        [sys.executable, "-c", code],
        capture_output=True,
        text=True,
        env=os.environ | environment,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@st.composite
def series(draw, shortest, longest):
    """Noise, noise full of ties, or a random walk."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    x = rng.standard_normal(draw(st.integers(shortest, longest)))
    return draw(st.sampled_from([np.asarray, np.round, np.cumsum]))(x)
