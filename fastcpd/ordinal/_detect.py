"""Changes in the distribution of ordinal patterns."""

from typing import Any

import numpy as np

from fastcpd_kernels._contrast.dynamics import ORDER_4_FROM
from fastcpd_kernels._contrast.features import count_in_blocks
from fastcpd_kernels._ordinal.codes import MAX_DENSE_ORDER, count_patterns, fill_codes

from .._core.docstrings import documented
from .._core.driver import Request
from .._core.findings import Findings, NoiseModel
from .._core.input import CHUNK, Rows
from .._core.threads import spans
from .._methods.calls import run
from .._model.search.contrast import MIN_FEATURES, Features, find_changes, pvalues_from_logs
from .._model.verdict.channels import in_channels
from .._results.detection import Detection
from ._embedding import Embedding

_NOISE = NoiseModel("dependent, measured from the series")


def _groups(rows: Rows, embedding: Embedding) -> np.ndarray:
    """For each row, the group of each pattern: itself up to order 4, and one of 24 beyond.

    The higher orders are grouped by their last three samples and by how common they are in the
    whole series. That uses no timing, yet sets apart the patterns that one regime forbids.
    """
    groups = np.tile(np.arange(embedding.cells, dtype=np.uint32), (rows.count, 1))
    if embedding.order <= 4:
        return groups
    for row in range(rows.count):
        counts = np.zeros(embedding.cells, np.int64)
        for start, stop in spans(rows.n - embedding.span, CHUNK):
            samples = rows.row(row).read(start, stop + embedding.span)[0]
            count_patterns(samples, embedding.order, embedding.delay, counts)
        for ending in range(6):
            ranked = ending + 6 * np.argsort(counts[ending::6], kind="stable")
            below = np.cumsum(counts[ranked]) - counts[ranked]
            groups[row, ranked] = ending + 6 * (4 * below // max(1, counts[ranked].sum()))
    return groups


def _features(rows: Rows, embedding: Embedding) -> Features:
    groups = _groups(rows, embedding)
    size = min(embedding.cells, 24)

    def add(start: int, stop: int, width: int, out: np.ndarray) -> None:
        # The rows are coded as one line; the patterns that straddle two are never counted.
        samples = rows.unchecked(start, stop + embedding.span)
        codes = np.empty(samples.shape, np.uint16)
        line = codes.reshape(-1)[: -embedding.span]
        if not fill_codes(samples.reshape(-1), embedding.order, embedding.delay, line):
            rows.refuse_missing()
        count_in_blocks(codes, groups, width, out)

    def score(row: int, start: int, stop: int, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        codes, _ = embedding.codes(rows.row(row).unchecked(start, stop + embedding.span)[0])
        floor = 0.02 / size  # A pattern that one side never shows is strong evidence, not proof.
        return np.log((after + floor) / (before + floor))[groups[row]][codes]

    return Features(rows.count, rows.n - embedding.span, size, add, score)


def _pooled(each: Features) -> Features:
    """The patterns of all channels, counted together."""

    def add(start: int, stop: int, width: int, out: np.ndarray) -> None:
        each.add(start, stop, width, parts := np.zeros((each.rows, *out.shape[1:])))
        out += parts.mean(axis=0)

    def score(_: int, *arguments: Any) -> np.ndarray:
        return np.sum([each.score(row, *arguments) for row in range(each.rows)], axis=0)

    return Features(1, each.length, each.size, add, score)


def _find(
    rows: Rows, request: Request, order: int | None, delay: int, pool: bool
) -> list[Findings]:
    if order is None:
        order = 4 if rows.n >= ORDER_4_FROM else 3
    embedding = Embedding(order, delay, MAX_DENSE_ORDER)
    rows.require(MIN_FEATURES + embedding.span, f"the ordinal method at {embedding}")
    features = _features(rows, embedding)
    changes = find_changes(_pooled(features) if pool else features, request)
    rows.read(max(0, rows.n - max(CHUNK, rows.n >> 15)))  # The part block at the end.
    settings = {"order": embedding.order, "delay": embedding.delay}
    centre = (embedding.span + 1) // 2
    return [
        Findings(
            places + centre,
            ("dynamics",) * len(places),
            _NOISE,
            pvalues_from_logs(logs),
            settings=settings,
        )
        for places, logs in changes
    ]


def find(rows: Rows, request: Request, order: int | None = None, delay: int = 1) -> list[Findings]:
    return _find(rows, request, order, delay, False)


def find_joint(rows: Rows, request: Request, order: int | None = None, delay: int = 1) -> Findings:
    return in_channels(
        rows,
        request,
        "dynamics",
        lambda part, own: _find(part, own, order, delay, part.count > 1)[0],
        lambda found: 8,
    )


@documented
def detect_ordinal(
    x: Any,
    *,
    order: int | None = None,
    delay: int = 1,
    since: Any = None,
    rate: float | None = None,
    alpha: float = 0.05,
    n_changes: int | None = None,
    missing: str = "raise",
    seed: int = 0,
    threads: int | None = None,
) -> Detection:
    """Find where the rises and falls of a signal begin to come in another order.

    The method is blind to level and scale, and allows for dependent and periodic signals.

    The patterns are those of Bandt and Pompe, "Permutation Entropy: A Natural Complexity Measure
    for Time Series" (2002). The test is our own, after Martínez Reyes, "Entropía de permutación
    fraccional en series temporales" (2021).

    Args:
        x: One series, or a table with a row for each sample and a column for each channel.
        order: The samples in one pattern, from 2 to 8. None means 4, or 3 below 1,000 samples.

    Examples:
        >>> x = fastcpd.simulate.thesis_example(1, seed=0)  # Chaos, then noise from 600 on.
        >>> fastcpd.detect_ordinal(x).changepoints.round(-1)
        array([600])
    """
    request = Request.checked(alpha, n_changes, seed, threads)
    return run("ordinal", x, missing, request, order=order, delay=delay, since=since, rate=rate)
