"""`method="charn"`: scan the series once, then place and label what was found."""

import heapq
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastcpd_kernels._charn.models import ARIMA
from fastcpd_kernels._charn.scan import CONTRAST, KIND, MARGIN, PLACE, RAISED, TRANSIENT
from fastcpd_kernels._numerics.tails import log_f_tail

from .._core.docstrings import documented
from .._core.driver import Request
from .._core.findings import Extras, Findings, NoiseModel, Trace
from .._core.input import CHUNK, Rows
from .._methods.calls import run
from .._model.search.contrast import pvalues_from_logs
from .._results.detection import Detection
from .._results.segments import describe_segments
from ._models import Model, as_model
from ._regression import PILOT, Regression, prepare, prepare_each
from ._scanner import Options, Scanner, level_rates, local_power
from ._stretch import Stretches

_SHORTEST = 12
_RESELECT_PILOT = 500
_TRACE_POINTS = 1 << 20
_CONTEXT = 8  # Times a change's age at its alarm: the data on each side that help to place it.


@dataclass(frozen=True)
class _Plan:
    """Everything needed to scan a series, and to scan it again for the trace."""

    model: Any
    options: Options
    alpha: float
    reselect: bool

    @property
    def pilot(self) -> int:
        return _RESELECT_PILOT if self.reselect else PILOT

    def scanner(self, row: Rows, start: int, regression: Regression | None = None) -> Scanner:
        start = max(0, min(start, row.n - _SHORTEST))
        own = regression or prepare(self.model, row.read_moderate(start, start + self.pilot)[0])
        rule = self.options.kernel_rule(own, row.n, self.alpha, self.alpha)
        row.require(own.memory + rule.warmup + 2, f"charn with {own.name}")
        rule = rule._replace(pause=True) if self.reselect else rule
        return Scanner(own, rule, level_rates(row.n, self.alpha))

    def scan(
        self, row: Rows, first: Regression | None, traces: list[np.ndarray] | None = None
    ) -> tuple[np.ndarray, list[Scanner]]:
        """All events, and the scanner of each segment or of the whole."""
        scanners, events, position = [self.scanner(row, 0, first)], [np.empty((0, 4))], 0
        chunk = CHUNK // 16 if self.reselect else CHUNK // (scanners[0].rule.size - 1)
        while (position := max(position, scanners[-1].rule.memory)) < row.n:
            scanner, count = scanners[-1], min(chunk, row.n - position)
            stop = position + count + scanner.rule.confirm
            samples = row.read_moderate(position - scanner.rule.memory, stop)[0]
            trace = np.zeros(0 if traces is None else count)
            taken, found = scanner.feed(samples, position, count, trace)
            if traces is not None:
                traces.append(_highest(position, trace[:taken], -(-row.n // _TRACE_POINTS)))
            events.append(found)
            position += taken
            if self.reselect and len(found) and found[-1, KIND] != TRANSIENT:
                scanners.append(self.scanner(row, position))
        return np.concatenate([*events, scanners[-1].finish(row.n - 1)]), scanners

    def trace(self, row: Rows) -> Trace:
        traces: list[np.ndarray] = []
        self.scan(row, None, traces)
        places, squares = np.concatenate(traces, axis=1)
        power = local_power(np.sqrt(squares), self.alpha)
        return Trace("local power", places.astype(np.int64), power)


def _highest(position: int, squares: np.ndarray, width: int) -> np.ndarray:
    """Positions and values of the highest of every `width` points."""
    strips = np.pad(squares, (0, -len(squares) % width)).reshape(-1, width)
    at = strips.argmax(axis=1) + width * np.arange(len(strips))
    return np.stack([position + at, squares[at]])


def _place(stretches: list[Stretches], changes: np.ndarray, n: int, block: bool) -> np.ndarray:
    """Move each block alarm from its grid to the best sample, now that later data are known."""
    places = [int(own) for own in changes[:, PLACE].tolist()]
    for j, change in enumerate(changes.tolist()):
        kind, raised = change[KIND], change[RAISED]
        own = stretches[min(j, len(stretches) - 1)]
        age, side = int(raised) - places[j] + 1, own.regression.size
        start = max(places[j - 1] if j else own.regression.memory, places[j] - _CONTEXT * age)
        stop = min(places[j + 1] if j + 1 < len(places) else n, int(raised) + _CONTEXT * age)
        low, high = max(start + side, places[j] - 3 * age), min(stop - side, int(raised) + 2 * age)
        if kind == CONTRAST and low <= high:
            places[j] = own.best_split(start, low, high, stop)[0]
        elif block and low < places[j] <= stop - side:
            # A step that is only just critical may have begun before its run of critical points.
            near = slice(*np.searchsorted(own.transients, [low, stop]))
            whole = replace(own, transients=np.delete(own.transients, near))
            place, gain, left = whole.best_split(start, low, places[j], stop)
            places[j] = place if gain > left else places[j]
    return np.array(places, np.int64)


def _strongest(own: Stretches, count: int, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Best-first splits of the regression, and ln of their Bonferroni p-values."""
    size = own.regression.size
    found: list[tuple[int, float]] = []
    offers: list[tuple[float, int, int, int, float]] = []
    segments = [(own.regression.memory, n)]
    while len(found) < count:
        for start, stop in segments:
            if stop - start >= 4 * size:
                at, gain, left = own.best_split(start, start + 2 * size, stop - 2 * size, stop)
                freedom = stop - start - 2.0 * size + 2
                log_p = log_f_tail(
                    min(gain * freedom / (left + 1e-300), 1e100), size - 1.0, freedom
                )
                heapq.heappush(offers, (-gain, start, at, stop, log_p + math.log(n)))
        if not offers:
            break
        _, start, at, stop, log_p = heapq.heappop(offers)
        found.append((at, log_p))
        segments = [(start, at), (at, stop)]
    found.sort()
    return np.array([at for at, _ in found], np.int64), np.array([log_p for _, log_p in found])


def _kinds(row: Rows, places: np.ndarray) -> tuple[str, ...]:
    """Name each change after the measure that moved most, in standard errors."""
    if not len(places):
        return ()
    columns = describe_segments(row, places)
    sd = columns["std"] + 1e-9 * np.abs(np.diff(columns["mean"])).max() + 1e-300
    rho = np.clip(columns["autocorrelation"], -0.95, 0.95)
    long_run = sd**2 * (1 + rho) / (1 - rho)
    moves = [
        np.abs(np.diff(columns["mean"])) / np.sqrt(long_run[1:] + long_run[:-1] + 1e-300),
        np.abs(np.diff(np.log(sd))) / 1.5,
        np.abs(np.diff(np.arcsin(rho))) / math.sqrt(2),
    ]
    return tuple(("level", "variance", "dynamics")[kind] for kind in np.argmax(moves, axis=0))


@dataclass(frozen=True)
class _Fits(Extras):
    plan: _Plan
    regressions: list[Regression]
    transients: np.ndarray
    places: np.ndarray

    def kinds(self, row: Rows) -> tuple[str, ...]:
        return _kinds(row, self.places)

    def trace(self, row: Rows) -> Trace:
        return self.plan.trace(row)

    def parameters(self, row: Rows) -> dict[str, np.ndarray]:
        edges, last = [0, *self.places.tolist(), row.n], len(self.regressions) - 1
        fits = [
            Stretches(row, self.regressions[min(j, last)], self.transients).fit(*edges[j : j + 2])
            for j in range(len(edges) - 1)
        ]
        names = sorted({name: None for fit in fits for name in fit}, key=lambda name: name == "sd")
        return {name: np.array([fit.get(name, np.nan) for fit in fits]) for name in names}


def _report(
    plan: _Plan, request: Request, row: Rows, events: np.ndarray, scanners: list[Scanner]
) -> Findings:
    regressions, rule = [scanner.regression for scanner in scanners], scanners[0].rule
    passing = events[:, KIND] == TRANSIENT
    changes, transients = events[~passing], events[passing, PLACE].astype(np.int64)
    if request.n_changes is None:
        places = _place(
            [Stretches(row, own, transients) for own in regressions], changes, row.n, rule.block
        )
        log_p = changes[:, MARGIN] + math.log(request.alpha if rule.block else row.n)
        calibrated = plan.options.automatic and (rule.block or not rule.student)
        log_p = log_p if calibrated else np.full(len(places), np.nan)
        if len(transients):  # Those between a change and its alarm were the change itself.
            last = np.searchsorted(places, transients, side="right")
            transients = transients[transients > np.append(-1, changes[:, RAISED])[last]]
    else:
        regressions = regressions[:1]
        places, log_p = _strongest(
            Stretches(row, regressions[0], transients), request.n_changes, row.n
        )
        request.require_count(len(places))
    settings = vars(plan.options) | {"warmup": rule.warmup, "confirm": rule.confirm}
    settings |= {"model": regressions[0].name, "reselect": plan.reselect}
    fixed: tuple[str, ...] = ()
    if not plan.options.automatic:
        settings |= {"alpha": None, "power_level": request.alpha}
        fixed = ("The limit is the one given: alpha does not control the false alarms.",)
    shape = {"arch": regressions[0].arch} if regressions[0].arch else {}
    return Findings(
        places,
        ("level",) * len(places),
        NoiseModel(" then ".join(dict.fromkeys(own.name for own in regressions)), shape),
        pvalues_from_logs(log_p),
        settings=settings,
        notes=fixed,
        details={"models": [own.name for own in regressions]},
        transients=transients,
        extras=_Fits(plan, regressions, transients, places),
    )


def find(
    rows: Rows, request: Request, model: Any = None, reselect: bool = False, **options: Any
) -> list[Findings]:
    plan = _Plan(model, Options(**options), request.alpha, bool(reselect))
    rows.require(_SHORTEST, "the charn method")
    results: list[Findings | None] = [None] * rows.count
    linear = isinstance(model, str | Model) and as_model(model)._family == ARIMA
    if rows.count > 1 and linear and request.n_changes is None:
        # A linear model needs no pilot fit, so one kernel call clears the uneventful series.
        scanner = plan.scanner(rows.row(0), 0)
        nothing = _report(plan, request, rows.row(0), np.empty((0, 4)), [scanner])
        results = [nothing if quiet else None for quiet in scanner.quiet(rows.read_moderate())]
    if rows.count > 1 and rows.n <= CHUNK:
        rows = replace(rows, array=rows.read_moderate(), checked=True)
    firsts = prepare_each(model, rows.read_moderate(0, plan.pilot))

    def scanned(row: Rows, first: Regression) -> Findings:
        return _report(plan, request, row, *plan.scan(row, first))

    return [found or scanned(rows.row(row), firsts[row]) for row, found in enumerate(results)]


@documented
def detect_charn(
    x: Any,
    *,
    model: Any = None,
    rule: str = "block",
    threshold: float | None = None,
    cut: float | None = None,
    confirm: int | None = None,
    warmup: int | None = None,
    score: str = "gaussian",
    df: float = 5.0,
    reselect: bool = False,
    min_change: float | str | None = None,
    direction: str | None = None,
    since: Any = None,
    rate: float | None = None,
    alpha: float = 0.05,
    n_changes: int | None = None,
    missing: str = "raise",
    seed: int = 0,
    threads: int | None = None,
) -> Detection:
    """Find changes in the parameters of an autoregressive model, by the local power of a test.

    From "Detecting Mean Shifts in Financial Time Series with Application to Financial Data".

    Args:
        model: A name such as "mean" or "ar(2)", a `Model` or a `CustomModel`. None chooses one.
        rule: "block" compares the fit before each candidate with the fit since. "pointwise" judges
            one sample at a time, as the paper does.
        threshold: A fixed limit on the power, in place of the one that follows from `alpha`.
        cut: For the pointwise rule, a fixed limit on the standardised residual.
        confirm: For the pointwise rule, how many following samples must agree. None means 2.
        warmup: The samples that are taken to be steady after each change. None means 25.
        score: "gaussian", or "student-t", which is stronger on heavy tails.
        df: The degrees of freedom of the Student-t score.
        reselect: Whether to choose and fit the model again after each change.

    Examples:
        >>> x = np.random.default_rng(0).standard_normal(400) + np.repeat([0, 3], 200)
        >>> fastcpd.detect_charn(x, model="mean").changepoints
        array([200])
    """
    request = Request.checked(alpha, n_changes, seed, threads)
    return run(
        "charn", x, missing, request, model=model, rule=rule, threshold=threshold, cut=cut,
        confirm=confirm, warmup=warmup, score=score, df=df, reselect=reselect,
        min_change=min_change, direction=direction, since=since, rate=rate,
    )  # fmt: skip
