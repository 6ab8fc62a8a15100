"""`fastcpd detect`"""

import contextlib
import json
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from .._methods.registry import LEARNT, METHODS, by_name, finder, takes_holes, takes_text
from . import _shared as shared
from ._grid import detect_in_grid
from ._many import Ranking, rank

_TIME = ":time"
_OF_THE_DATA = ("since", "at", "holidays", "covariates", "exposure")  # Options.


def _method_option(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Options of one method", show_default=False)


def _question(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="What to look for", show_default=False)


def _column_names(option: Any) -> list[str]:
    """The columns that an option names; none if it is a number, as one exposure for all may be."""
    return [
        own for own in (option if isinstance(option, list) else [option]) if isinstance(own, str)
    ]


def _with_regressors(table: Any, options: dict[str, Any], skipped: int) -> dict[str, Any]:
    """`options` with columns in place of their names. They are the last of the table's."""
    named, sizes = (_column_names(options.get(own)) for own in ("covariates", "exposure"))
    count = len(named) - named.count(_TIME)
    others, options = table.iloc[skipped:, table.shape[1] - count - len(sizes) :], dict(options)
    options |= {"covariates": others.iloc[:, :count]} if named else {}
    options |= {"exposure": others.iloc[:, -1]} if sizes else {}
    if _TIME in named:
        times = others.index.to_series(name="time")
        if times.dtype.kind == "M":
            times = (times - times.min()).dt.total_seconds() / 86_400
        options["covariates"] = options["covariates"].assign(time=times.to_numpy())
    return options


def _subject(tables: dict[str, Any], width: int, by: list[str]) -> str:
    from .._results.report import label_text
    from .._results.text import listed, printable

    names = [str(own) for own in next(iter(tables.values())).columns[:width]]
    text = printable(f"Series: {listed(names, 8)}" + (f", by {listed(by)}" if by else ""))
    indexes = [own.index for own in tables.values()]
    if indexes[0].name is None:
        return text
    first, last = min(own[0] for own in indexes), max(own[-1] for own in indexes)
    return f"{text}, from {label_text(first)} to {label_text(last)}"


def _try_options(method: str, options: dict[str, Any]) -> None:
    """On made-up samples. A history that is too short to test must not hide a misspelt option."""
    from .._core.checks import TooShortError
    from .._methods.calls import detect

    with contextlib.suppress(TooShortError):
        detect(
            [1.0] * 64, method, **{name: options[name] for name in options.keys() - _OF_THE_DATA}
        )


def _is_too_short(table: Any) -> bool:
    from .._model.search.shifts import SHORTEST

    return len(table) < SHORTEST


def _check_events(path: Path, file: str, table: Any, options: dict[str, Any]) -> None:
    """Before the work rather than after."""
    from .._core.checks import choice
    from .._core.timeline import Timeline
    from .._results.events import FORMATS

    choice("ending of an events file", path.suffix.lower(), FORMATS)
    shared.check_output(path, file)
    if not (options.get("rate") or "sampling_rate" in table.attrs or Timeline(table.index).rate):
        raise ValueError("events are in seconds, but the file has no times; give --rate")


def detect(
    file: shared.File,
    method: Annotated[str, typer.Option(help=f"One of {', '.join(METHODS)}.")] = "auto",
    alpha: Annotated[float, typer.Option(help="The chance of any false change.")] = 0.05,
    n_changes: Annotated[int | None, typer.Option(help="Report this many, with no test.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON object.")] = False,
    plot: shared.Plot = None,
    each: Annotated[
        bool, typer.Option("--each", help="Test each value column as a series of its own.")
    ] = False,
    by: Annotated[
        list[str] | None,
        typer.Option(help="Test each group of rows apart.", metavar="COLUMN", show_default=False),
    ] = None,
    fail_on_change: Annotated[
        bool, typer.Option("--fail-on-change", help="Exit with status 1 if there is a change.")
    ] = False,
    min_change: Annotated[
        str | None, _question("Leave out smaller changes: in the series' units, 5% or 3sd.")
    ] = None,
    direction: Annotated[str | None, _question("Only changes that go up, or down.")] = None,
    since: Annotated[
        str | None,
        _question("Only changes from this date, label or position; -5 is the last five."),
    ] = None,
    at: Annotated[list[str] | None, _question("Test the effect at this date or label.")] = None,
    holidays: Annotated[
        list[str] | None, _question("Leave out a country's holidays, such as US, or this date.")
    ] = None,
    seed: Annotated[int, typer.Option(help="For a calibration that has to be simulated.")] = 0,
    threads: shared.Threads = None,
    order: Annotated[int | None, _method_option("ordinal: samples in a pattern.")] = None,
    window: Annotated[
        str | None, _method_option("wavelet-tsallis, shape: samples in a window.")
    ] = None,
    min_size: Annotated[
        str | None, _method_option("The shortest segment, for the methods that take one.")
    ] = None,
    period: Annotated[
        list[str] | None, _method_option("auto, level-shift: samples in a cycle; 0 for none.")
    ] = None,
    noise: Annotated[
        str | None,
        _method_option("auto, level-shift, regression: white, ar, long-memory or random-walk."),
    ] = None,
    kinds: Annotated[
        list[str] | None, _method_option("auto: level, trend, variance, dynamics or correlation.")
    ] = None,
    describe: Annotated[
        bool | None, _method_option("auto: whether to add the breaks that have no p-value.")
    ] = None,
    model: Annotated[
        str | None,
        _method_option("A file from `fastcpd learn`. For charn: such as mean or 'ar(1)'."),
    ] = None,
    rule: Annotated[str | None, _method_option("charn: block or pointwise.")] = None,
    cut: Annotated[float | None, _method_option("charn, pointwise: the critical residual.")] = None,
    confirm: Annotated[
        int | None, _method_option("charn, pointwise: samples that must agree.")
    ] = None,
    cost: Annotated[str | None, _method_option("pelt: l2, normal, poisson, linear or rbf.")] = None,
    penalty: Annotated[float | None, _method_option("pelt, trend: the price of a change.")] = None,
    covariates: Annotated[
        list[str] | None,
        _method_option("regression: a column to regress on, or :time for a trend."),
    ] = None,
    family: Annotated[
        str | None, _method_option("regression: gaussian, poisson or binomial.")
    ] = None,
    exposure: Annotated[
        str | None,
        _method_option("regression: the times at risk or trials: a column's name, or a number."),
    ] = None,
    option: shared.Options = None,
    column: shared.Columns = None,
    transform: shared.Transform = None,
    time: shared.Time = None,
    label: shared.Label = None,
    where: shared.Where = None,
    header: shared.Header = None,
    dayfirst: shared.Dayfirst = None,
    decimal: shared.Decimal = None,
    delimiter: shared.Delimiter = None,
    encoding: shared.Encoding = None,
    na: shared.Na = None,
    sheet: shared.Sheet = None,
    dtype: shared.Dtype = None,
    rows: shared.Rows = False,
    rate: shared.Rate = None,
    dim: Annotated[
        str | None,
        typer.Option(
            help="Test each cell of a NetCDF grid along this dimension.", show_default=False
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(help="With --dim, write the maps to this .nc file.", show_default=False),
    ] = None,
    events: Annotated[
        Path | None,
        typer.Option(
            help="Write the segments: .tsv for BIDS, or .txt for Audacity.", show_default=False
        ),
    ] = None,
) -> None:
    """Find the changes in one column or several: what changed, when, and how surely."""
    with shared.running():
        from .._methods import calls
        from .._results.events import write_events
        from . import _gate

        options = shared.method_options(
            option, order=order, window=shared.length(window), min_size=shared.length(min_size),
            period=[shared.length(text, float) for text in period or ()] or None, rate=rate,
            model=model, rule=rule, cut=cut, confirm=confirm, noise=noise, describe=describe,
            kinds=[kind.strip() for own in kinds or () for kind in own.split(",")] or None,
            cost=cost, penalty=penalty, family=family, covariates=covariates or None,
            exposure=int(exposure) if exposure and exposure.isdecimal() else exposure,
            min_change=min_change, direction=direction, since=since, at=at or None,
            holidays=(holidays[0] if len(holidays) == 1 else holidays) if holidays else None,
        )  # fmt: skip
        method, options = by_name(LEARNT if model and method == "auto" else method, options)
        finder(method, options)
        shared.check_plot(plot)
        if dim is not None:
            flags: dict[str, Any] = {
                "each": each,
                "by": by,
                "json": as_json,
                "events": events,
                "where": where,
            }
            flags |= {"transform": transform, "n_changes": n_changes, "method": method != "auto"}
            options |= {name: given for name, given in flags.items() if given}
            if column and column[1:]:
                raise ValueError("--dim tests one variable; give --column once")
            name, options = column[0] if column else None, options | {"alpha": alpha, "dim": dim}
            changed = detect_in_grid(file, name, out, plot, threads=threads, **options)
            raise typer.Exit(int(changed and fail_on_change))
        if out:
            raise ValueError("--out writes the maps of --dim; for a series, use --json or --events")
        if (plot or events) and (each or by):
            what = "--plot draws" if plot else "--events lists"
            raise ValueError(f"{what} one series; pick it with --column or --where")
        if fail_on_change and n_changes is not None:
            raise ValueError(
                "--n-changes always finds changes, so --fail-on-change cannot go with it"
            )
        others = [
            own for key in ("covariates", "exposure") for own in _column_names(options.get(key))
        ]
        others = [own for own in others if own != _TIME]
        values: list[Any] = column or [None]
        tables = shared.read(
            file, [*values, *others], time, where, na, by=by or (), every=each,
            dayfirst=dayfirst, decimal=decimal, delimiter=delimiter, encoding=encoding,
            sheet=sheet, dtype=dtype, header=header, label=label, rows=rows,
            sought=[own for own in (since, *(at or ())) if own],
            text=takes_text(method) or "covariates" in options, splits=not (plot or events),
        )  # fmt: skip
        first = next(iter(tables.values()))
        width, growing = first.shape[1] - len(others), fail_on_change and "failed" in first.attrs
        if events:
            _check_events(events, file, first, options)
        if fail_on_change:
            _gate.refuse_one_run(first)

        def run(table: Any, columns: slice, threads: int | None) -> Any:
            for problem in filter(None, table.attrs.get("problems", [])[columns]):
                raise ValueError(problem)
            common = {"alpha": alpha, "n_changes": n_changes, "seed": seed, "threads": threads}
            own = _with_regressors(table, options, int(transform is not None))
            series = shared.transformed(table.iloc[:, columns], transform, takes_holes(method))
            return calls.detect(series, method, **{"missing": "drop", **common, **own})

        if "" not in tables or each:
            parts = {"": slice(width)}
            if each:
                names = first.columns[:width].map(str)
                parts = {
                    f"{own} ({k})" if [*names].count(own) > 1 else own: slice(k, k + 1)
                    for k, own in enumerate(names)
                }
            jobs = {
                " / ".join(filter(None, [group, name])): partial(run, table, columns, 1)
                for group, table in tables.items()
                for name, columns in parts.items()
            }
            if not (ranking := rank(jobs, threads, growing)).results:
                _try_options(method, options)
            shared.report_skipped(*ranking.results.values())
            print(ranking.json() if as_json else ranking.text(_subject(tables, width, by or [])))
        elif growing and _is_too_short(first):
            _try_options(method, options)
            ranking = rank({str(first.columns[0]): partial(run, first, slice(width), 1)}, 1, True)
            print(ranking.json() if as_json else ranking.text(""))
        else:
            ranking = Ranking({"": (result := run(tables[""], slice(width), threads))}, {})
            shared.report_skipped(result)
            print(json.dumps(result.to_dict()) if as_json else result._report.text(None))
            shared.save_plot(result, plot)
            if events:
                write_events(result.events(), events)
                shared.notice(f"wrote {events}")
    if fail_on_change:
        raise typer.Exit(_gate.status(ranking, first))
