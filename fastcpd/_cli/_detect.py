"""`fastcpd detect`"""

import json
from typing import Annotated, Any

import typer

from .._methods.registry import METHODS, finder
from . import _shared as shared

_TIME = ":time"


def _method_option(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Options of one method", show_default=False)


def _column_names(option: Any) -> list[str]:
    """The columns that an option names; none if it is a number, as one exposure for all may be."""
    return [
        own for own in (option if isinstance(option, list) else [option]) if isinstance(own, str)
    ]


def detect(
    file: shared.File,
    method: Annotated[str, typer.Option(help=f"One of {', '.join(METHODS)}.")] = "auto",
    alpha: Annotated[float, typer.Option(help="The chance of any false change.")] = 0.05,
    n_changes: Annotated[int | None, typer.Option(help="Report this many, with no test.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON object.")] = False,
    plot: shared.Plot = None,
    seed: Annotated[int, typer.Option(help="For a calibration that has to be simulated.")] = 0,
    threads: shared.Threads = None,
    order: Annotated[int | None, _method_option("ordinal: samples in a pattern.")] = None,
    window: Annotated[
        int | None, _method_option("wavelet-tsallis, shape: samples in a window.")
    ] = None,
    min_size: Annotated[
        int | None, _method_option("The shortest segment, for the methods that take one.")
    ] = None,
    period: Annotated[
        list[float] | None, _method_option("auto, level-shift: samples in a cycle; 0 for none.")
    ] = None,
    noise: Annotated[
        str | None, _method_option("auto, level-shift: white, ar, long-memory or random-walk.")
    ] = None,
    kinds: Annotated[
        list[str] | None, _method_option("auto: level, trend, variance, dynamics or correlation.")
    ] = None,
    describe: Annotated[
        bool | None, _method_option("auto: whether to add the breaks that have no p-value.")
    ] = None,
    model: Annotated[str | None, _method_option("charn: such as mean or 'ar(1)'.")] = None,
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
    where: shared.Where = None,
    header: shared.Header = None,
    dayfirst: shared.Dayfirst = None,
    decimal: shared.Decimal = None,
    delimiter: shared.Delimiter = None,
    encoding: shared.Encoding = None,
    na: shared.Na = None,
    sheet: shared.Sheet = None,
    dtype: shared.Dtype = None,
) -> None:
    """Find the changes in one column or several: what changed, when, and how surely."""
    with shared.running():
        from .._methods import calls

        options = shared.method_options(
            option, order=order, window=window, min_size=min_size, model=model, rule=rule,
            cut=cut, confirm=confirm, period=period or None, noise=noise, describe=describe,
            kinds=[kind.strip() for own in kinds or () for kind in own.split(",")] or None,
            cost=cost, penalty=penalty, family=family, covariates=covariates or None,
            exposure=int(exposure) if exposure and exposure.isdecimal() else exposure,
        )  # fmt: skip
        finder(method, options)
        shared.check_plot(plot)
        values: list[Any] = column or [None]
        regressors, sizes = (_column_names(options.get(own)) for own in ("covariates", "exposure"))
        trend = regressors.count(_TIME)
        regressors = [own for own in regressors if own != _TIME]
        wanted = [*values, *regressors, *sizes]
        table = shared.read(
            file, None, time, where, na, column=wanted if len(wanted) > 1 else wanted[0],
            dayfirst=dayfirst, decimal=decimal, delimiter=delimiter, encoding=encoding,
            sheet=sheet, dtype=dtype, header=header,
        )  # fmt: skip
        series = table
        if len(wanted) > len(values):
            series = table.iloc[:, : len(values)].squeeze(axis=1)
            others = table.iloc[int(transform is not None) :, len(values) :]
            options |= {"covariates": others.iloc[:, : len(regressors)]} if regressors else {}
            options |= {"exposure": others.iloc[:, -1]} if sizes else {}
        if trend:
            times = table.index[int(transform is not None) :].to_series(name="time")
            times = (
                (times - times.min()).dt.total_seconds() / 86_400
                if times.dtype.kind == "M"
                else times
            )
            options["covariates"] = (
                options["covariates"].assign(time=times) if regressors else times
            )
        series = shared.transformed(series, transform)
        common = {"alpha": alpha, "n_changes": n_changes, "seed": seed, "threads": threads}
        result = calls.detect(series, method, **{"missing": "drop", **common, **options})
        shared.report_skipped(result)
        print(json.dumps(result.to_dict()) if as_json else result._describe(None))
        shared.save_plot(result, plot)
