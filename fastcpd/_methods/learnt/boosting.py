"""Trees from examples, by LightGBM."""

from typing import Any

import numpy as np

from fastcpd_kernels._learnt.trees import DEPTH, Trees

from .reading import Reading

_TREES, _MOST_EXAMPLES, _EXAMPLES_A_THREAD = 200, 100_000, 50_000
_NEAR = 3  # Margins. The examples so near a mark teach where it lies.
_SETTINGS = {
    "objective": "cross_entropy", "learning_rate": 0.1, "max_depth": DEPTH, "num_leaves": 16,
    "min_data_in_leaf": 10, "lambda_l2": 5.0, "max_delta_step": 2.0, "feature_fraction": 0.3,
    "max_bin": 63, "extra_trees": True, "use_missing": False,
    "deterministic": True, "force_col_wise": True, "verbose": -1,
}  # fmt: skip


def library() -> Any:
    try:
        import lightgbm
    except (ImportError, OSError) as error:
        raise ValueError(
            f"learning needs LightGBM ({error}); install fastcpd with the extra 'learn'"
        ) from None
    return lightgbm


def examples(
    reading: Reading, marks: np.ndarray, margin: int, share: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Positions, features and targets. A target falls from 1 at a mark to 0 beyond its margin.

    Of the edges that are far from any mark, it takes this `share`.
    """
    known, parts = np.concatenate([[-np.inf], marks, [np.inf]]), []
    for first, last in reading.parts():
        places = np.arange(max(first, 1), last) * reading.width
        after = known.searchsorted(places)
        distances = np.minimum(known[after] - places, places - known[after - 1]) / margin
        if (taken := (distances <= _NEAR) | (rng.random(len(places)) < share)).any():
            rows = np.concatenate([*reading.features(places[taken] // reading.width)])
            parts.append((places[taken], rows, (1.25 - distances[taken]).clip(0, 1)))
    places, rows, targets = map(np.concatenate, zip(*parts, strict=True))
    return places, rows, targets


def share_for(readings: list[Reading]) -> float:
    return _MOST_EXAMPLES / sum(reading.cells for reading in readings)


def _fill(node: dict[str, Any], at: int, features: Any, limits: Any, leaves: Any) -> None:
    """A leaf above the last level becomes a node that always goes left."""
    if "leaf_value" in node:
        leaves[(at << (DEPTH + 1 - at.bit_length())) - (1 << DEPTH)] = node["leaf_value"]
        return
    features[at], limits[at] = node["split_feature"], node["threshold"]
    _fill(node["left_child"], 2 * at, features, limits, leaves)
    _fill(node["right_child"], 2 * at + 1, features, limits, leaves)


def as_arrays(booster: Any) -> Trees:
    listed = booster.dump_model()["tree_info"]
    shape = len(listed), 1 << DEPTH
    trees = Trees(np.zeros(shape, np.int32), np.full(shape, np.inf), np.zeros(shape))
    for tree, *arrays in zip(listed, *trees, strict=True):
        _fill(tree["tree_structure"], 1, *arrays)
    return trees


def boosted(rows: np.ndarray, targets: np.ndarray, seed: int, threads: int) -> Any:
    # Its threads wait for each other at every split, which on a busy machine costs far more than
    # a small table gains.
    threads = min(threads, 1 + len(rows) // _EXAMPLES_A_THREAD)
    lightgbm, settings = library(), _SETTINGS | {"seed": seed % 2**31, "num_threads": threads}
    return lightgbm.train(settings, lightgbm.Dataset(rows, targets, params=settings), _TREES)
