"""Model choice: the paper's vote over random windows."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from fastcpd_kernels._charn.models import ARCH, ARIMA

from .._core import checks
from .._core.containers import as_signal
from .._core.docstrings import documented
from .._core.input import CHUNK
from .._core.threads import map_chunks, spans, thread_count
from ._models import Model, as_model, fit_all, z_scores

if TYPE_CHECKING:
    import pandas as pd

_CANDIDATES = (
    *("mean", "ar(1)", "ar(2)", "ar(3)", "arima(0,1,0)", "arima(0,0,1)", "arima(1,0,1)"),
    *("arima(0,1,1)", "arch", "ar-arch(1)", "expar(1)", "gexpar(1)"),
)
_TOLERANCE = 0.02  # In shape: it moves a 25-point deviance by about 0.01.


@dataclass(frozen=True)
class Selection:
    """The outcome of `select_model`.

    `best` is the most frequent winner. `frequencies` has the windows that each candidate won, most
    first. `criterion` and `window` are those that were used.
    """

    best: Model
    frequencies: dict[str, int]
    criterion: str
    window: int

    def to_frame(self) -> "pd.DataFrame":
        """A data frame with a row for each candidate, and the windows that it won."""
        import pandas as pd

        counts = pd.Series(self.frequencies, name="windows").rename_axis("model")
        return counts.to_frame().assign(share=counts / counts.sum())

    def __repr__(self) -> str:
        lines = [f"{name:<14}{count:>6}" for name, count in self.frequencies.items() if count]
        title = f"{self.best.name} wins by {self.criterion} on windows of {self.window}"
        return "\n".join([title, *lines])


def winners(windows: np.ndarray, models: Sequence[Model], penalties: np.ndarray) -> np.ndarray:
    """For each window, the model with the lowest penalised deviance.

    Deviances are per sample, since the models condition on different numbers of first samples.
    """
    deviances, fits = fit_all(z_scores(windows)[0], models, _TOLERANCE)
    for column, model in enumerate(models):
        # A fit on the edge of its family is a simpler model in disguise, or has no stationary form.
        if model._family == ARCH or (model._family == ARIMA and model._q):
            deviances[np.abs(fits[:, column, 1 + model._p]) > 0.95, column] = np.inf
    return (windows.shape[1] * deviances + penalties).argmin(axis=1)


@documented
def select_model(
    x: Any,
    *,
    window: int = 25,
    draws: int = 200,
    criterion: str = "aicc",
    seed: int = 0,
    candidates: Iterable[str | Model] | None = None,
    missing: str = "raise",
    threads: int | None = None,
) -> Selection:
    """Choose a model by a vote: fit every candidate on random windows, and count the wins.

    Args:
        window: The samples in a window.
        draws: The number of windows.
        criterion: What decides each window: "aic", "aicc" or "bic".
        candidates: Models or their names. None means twelve usual ones.

    Returns:
        A `Selection`.

    Raises:
        ValueError: A value is missing, the series is too short, or an option is not valid.

    Examples:
        >>> model = fastcpd.charn.Model("ar(1)")
        >>> x = model.simulate(2000, {"ar1": 0.5}, seed=0)
        >>> fastcpd.charn.select_model(x, window=200, candidates=["mean", "ar(1)"]).best.name
        'ARIMA(1,0,0)'
    """
    checks.choice("criterion", criterion, ("aic", "aicc", "bic"))
    names = _CANDIDATES if candidates is None else candidates
    models = list(dict.fromkeys(map(as_model, names)))
    if not models:
        raise ValueError("candidates must name at least one model")
    window = checks.whole("window", window, max(model._free + model._p for model in models) + 2)
    rows = as_signal(x, missing).rows
    rows.require(window, f"a window of {window}")
    for span in spans(rows.n, CHUNK):
        rows.read_moderate(*span)
    free = np.array([model._free for model in models])
    penalties = {
        "aic": 2.0 * free,
        "aicc": 2 * free * window / (window - free - 1),
        "bic": free * math.log(window),
    }[criterion]
    generator = np.random.default_rng(checks.whole("seed", seed, 0))
    starts = generator.integers(0, rows.n - window + 1, checks.whole("draws", draws, 1))

    def vote(span: tuple[int, int]) -> np.ndarray:
        windows = [rows.unchecked(start, start + window) for start in starts[slice(*span)].tolist()]
        return winners(np.concatenate(windows), models, penalties)

    votes = map_chunks(vote, spans(draws, max(1, 2500 // window)), thread_count(threads))
    counts = np.bincount(np.concatenate(votes), minlength=len(models))
    ranking = np.argsort(-counts, kind="stable").tolist()
    frequencies = {models[place].name: int(counts[place]) for place in ranking}
    return Selection(models[ranking[0]], frequencies, criterion, window)
