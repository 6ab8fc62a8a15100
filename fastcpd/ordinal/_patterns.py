"""Ordinal patterns of a whole series: their codes, frequencies and entropy."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._core.containers import as_signal
from .._core.docstrings import documented
from .._core.threads import thread_count
from ._axes import labelled, measured
from ._embedding import Embedding
from ._entropies import entropy_for
from ._whole import counted, whole

if TYPE_CHECKING:
    import pandas as pd


def _count(x: Any, embedding: Embedding, threads: int | None) -> tuple[np.ndarray, np.ndarray]:
    """The codes that occur, in rising order, and how often."""
    signal = as_signal(x)
    signal.rows.require(embedding.span + 1, str(embedding))
    return counted(signal, embedding, thread_count(threads)) or signal.rows.refuse_missing()


def permutation_entropy(
    x: Any,
    order: int = 3,
    weighted: bool = False,
    normalize: bool = False,
    axis: int | None = None,
    *,
    delay: int = 1,
    entropy: str = "shannon",
    threads: int | None = None,
) -> Any:
    """How unpredictable the ups and downs of a series are, in nats.

    A pattern is the ordering of `order` samples that lie `delay` apart. Of two equal values the
    earlier is the smaller. The entropy is that of the patterns' shares.

    Args:
        x: A series, a data frame of channels, or with `axis` an array of any shape.
        order: The samples in a pattern, from 2 to 20.
        weighted: Whether each pattern counts by the variance of its values, so that large swings
            outweigh small noise. A constant has no weight, and gives the value of a single pattern.
        normalize: Whether to divide by the value for patterns that are all equally common. That
            puts Shannon's, Rényi's and Tsallis's entropy between 0 and 1.
        axis: The axis along which the samples lie.
        delay: The samples from one of a pattern's values to the next.
        entropy: The formula: a name such as "shannon", "renyi:2" or "wang:1/3".
        threads: The most to use. None means one for each core.

    Returns:
        A number for one series. A pandas series, by column, for a data frame. Otherwise an array
        shaped as `x` without `axis`.

    Raises:
        ValueError: A value is missing, the series is shorter than a pattern, or `x` has several
            dimensions and no `axis`.

    Examples:
        >>> round(fastcpd.ordinal.permutation_entropy([4, 7, 9, 10, 6, 11, 3], normalize=True), 3)
        0.589
        >>> epochs = np.random.default_rng(0).standard_normal((30, 8, 500))
        >>> fastcpd.ordinal.permutation_entropy(epochs, weighted=True, axis=-1).shape
        (30, 8)
    """
    embedding = Embedding(order, delay, weighted=weighted)
    formula = entropy_for(entropy, embedding.cells, normalize)
    values, labels = measured(whole([formula], embedding), x, axis, threads)
    return labelled(values[..., 0], labels, entropy)


@documented
def admissible_patterns(
    x: Any, order: int = 3, *, delay: int = 1, threads: int | None = None
) -> int:
    """Count how many of the possible patterns occur. A deterministic signal lacks some.

    Returns:
        The number of distinct patterns.

    Raises:
        ValueError: A value is missing, the series is too short, or an option is not valid.

    Examples:
        >>> fastcpd.ordinal.admissible_patterns([1, 2, 3, 4, 3], 3)
        2
    """
    return len(_count(x, Embedding(order, delay), threads)[0])


@documented
def pattern_frequencies(
    x: Any, order: int = 3, *, delay: int = 1, threads: int | None = None
) -> "pd.DataFrame":
    """List the patterns that occur, and how often.

    Returns:
        A data frame with a row for each pattern, indexed by its Lehmer code. It holds the `ranks`
        of its samples, with 0 for the lowest, its `count` and its `frequency`.

    Raises:
        ValueError: A value is missing, the series is too short, or an option is not valid.

    Examples:
        >>> fastcpd.ordinal.pattern_frequencies([1, 2, 3, 4, 3], 3)["count"].tolist()
        [2, 1]
    """
    import pandas as pd

    codes, counts = _count(x, Embedding(order, delay), threads)
    ranks = np.zeros((len(codes), order), np.int64)
    remaining = codes = codes.astype(np.int64)
    for place in range(order - 2, -1, -1):
        remaining, ranks[:, place] = np.divmod(remaining, order - place)
        ranks[:, place + 1 :] += ranks[:, place + 1 :] >= ranks[:, place, None]
    columns = {
        "ranks": [tuple(row) for row in ranks.tolist()],
        "count": counts,
        "frequency": counts / counts.sum(),
    }
    return pd.DataFrame(columns, pd.Index(codes, name="code"))
