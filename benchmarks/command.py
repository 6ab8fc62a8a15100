"""The command line that the long checks share."""

import argparse
from pathlib import Path

import numpy as np


def run_checks(doc, checks, runs, seed, on_data=(), on_request=()):
    """Each check takes the runs and a generator. Those `on_data` take a folder and the seed."""
    named = {check.__name__: check for check in (*checks, *on_data, *on_request)}
    parser = argparse.ArgumentParser(description=doc)
    parser.add_argument("checks", nargs="*", help=f"some of: {', '.join(named)}")
    parser.add_argument("--runs", type=int, default=runs)
    parser.add_argument("--seed", type=int, default=seed)
    parser.add_argument("--data", type=Path, help="a folder that holds labelled/ and tcpd/")
    given = parser.parse_args()
    usual = [*checks, *(on_data if given.data else ())]
    for check in [named[name] for name in given.checks] or usual:
        if check in on_data:
            check(given.data, given.seed)
        else:
            check(given.runs, np.random.default_rng(given.seed))
