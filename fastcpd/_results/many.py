"""The results of many series, as one table."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from .detection import Detection

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = "series changepoint label kind pvalue adjusted_pvalue lower upper measure before after"
_SIZES = "size size_lower size_upper end"


def to_frame(
    results: Mapping[Any, Detection | None] | Iterable[Detection | None],
) -> "pd.DataFrame":
    """A row for each change of many series.

    Args:
        results: What `detect_many` returns. A None, for a series that was skipped, is passed over.

    Returns:
        The columns of `Detection.to_frame()`, with two more. `series` is the key, the name or else
        the number of the series. `adjusted_pvalue` is the chance of so strong a change in any of
        those that were tested, by Bonferroni's rule.

    Raises:
        TypeError: `results` holds something other than results.

    Examples:
        >>> x = np.random.default_rng(0).standard_normal(400) + np.repeat([0, 3], 200)
        >>> changes = fastcpd.to_frame(fastcpd.detect_many({"north": x, "south": x[:200]}))
        >>> changes[["series", "changepoint"]].values.tolist()
        [['north', 200]]
    """
    import pandas as pd

    results = [results] if isinstance(results, Detection) else results
    keyed = isinstance(results, Mapping)
    pairs = results.items() if isinstance(results, Mapping) else enumerate(results)
    tested = [(key, result) for key, result in pairs if result is not None]
    frames = []
    for key, result in tested:
        if not isinstance(result, Detection):
            raise TypeError(f"expected what detect_many returns, not a {type(result).__name__}")
        if count := len(result.changepoints):
            frames.append(frame := result.to_frame())
            frame.insert(0, "series", [key if keyed else result.name or key] * count)
            frame.insert(5, "adjusted_pvalue", (result.pvalues * len(tested)).clip(max=1))
    if not frames:
        return pd.DataFrame(columns=[*_COLUMNS.split(), *_SIZES.split()])
    return pd.concat(frames, ignore_index=True)
