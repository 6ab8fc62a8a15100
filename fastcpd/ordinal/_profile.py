"""Permutation entropies in a sliding window."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from .._core import checks
from .._core.advice import option
from .._core.docstrings import documented
from .._core.durations import for_windows
from .._methods.windows import Destination, Slider
from .._results.profile import Profile
from ._embedding import Embedding
from ._entropies import Entropy, entropy_for, entropy_names
from ._windows import Filler

_LONGEST_WINDOW = 2**32 - 1  # Counts are 32-bit.


def slider(
    names: tuple[str, ...],
    formulas: list[Entropy],
    embedding: Embedding,
    window: int | None,
    step: int,
    pattern_step: int,
) -> Slider:
    if window is None:
        window = 5 * embedding.cells
        if not embedding.span < window <= _LONGEST_WINDOW:
            raise ValueError(
                f"the default window, 5·order! = {window}, does not suit {embedding}; pass "
                + option("window")
            )
    geometry = (
        checks.whole(f"for {embedding}, window", window, embedding.span + 1, _LONGEST_WINDOW),
        checks.whole("step", step, 1),
        checks.whole("pattern_step", pattern_step, 1),
    )
    fill = partial(Filler, formulas, embedding, geometry)
    return Slider(names, *geometry[:2], fill, compares=not embedding.weighted)


def _of_entropies(
    entropies: str | Iterable[str], normalize: bool, embedding: Embedding, *geometry: Any
) -> Slider:
    names = entropy_names(entropies)
    formulas = [entropy_for(name, embedding.cells, normalize) for name in names]
    return slider(names, formulas, embedding, *geometry)


@documented
def entropy_profile(
    x: Any,
    order: int = 4,
    *,
    window: int | str | None = None,
    step: int | str = 1,
    pattern_step: int = 1,
    delay: int = 1,
    entropies: str | Iterable[str] = ("shannon",),
    weighted: bool = False,
    normalize: bool = False,
    rate: float | None = None,
    missing: str = "raise",
    threads: int | None = None,
    out: Destination = None,
) -> Profile:
    """Compute permutation entropies in a window that slides along the series.

    Args:
        x: One series, or a table with a row for each sample and a column for each channel.
        window: The samples in a window. None means five times the number of possible patterns.

    Returns:
        A `Profile`, with a row for each window and a column for each entropy and channel.

    Raises:
        ValueError: A value is missing, the series is too short, or an option is not valid.

    Examples:
        >>> x = np.append(np.arange(100), np.random.default_rng(0).random(100))
        >>> profile = fastcpd.ordinal.entropy_profile(x, 3, window=100, step=100, normalize=True)
        >>> profile.values.round(1).ravel()
        array([0., 1.])
    """
    x, width, stride = for_windows(x, rate, missing, window, step)
    embedding = Embedding(order, delay, weighted=weighted)
    recipe = _of_entropies(entropies, normalize, embedding, width, stride, pattern_step)
    return recipe.profile(x, missing, threads, out)


@documented
def entropy_profiles(
    rows: Any,
    order: int = 4,
    *,
    window: int | None = None,
    step: int = 1,
    pattern_step: int = 1,
    delay: int = 1,
    entropies: str | Iterable[str] = ("shannon",),
    weighted: bool = False,
    normalize: bool = False,
    threads: int | None = None,
) -> list[Profile]:
    """Compute `entropy_profile` for many series at once.

    Args:
        window: The samples in a window. None means five times the number of possible patterns.

    Returns:
        A list with a `Profile` for each series.

    Raises:
        ValueError: A value is missing, the series is too short, or an option is not valid.

    Examples:
        >>> rows = np.random.default_rng(0).random((5, 300))
        >>> [len(own.values) for own in fastcpd.ordinal.entropy_profiles(rows, 3, step=100)]
        [3, 3, 3, 3, 3]
    """
    embedding = Embedding(order, delay, weighted=weighted)
    recipe = _of_entropies(entropies, normalize, embedding, window, step, pattern_step)
    return recipe.profiles(rows, threads)
