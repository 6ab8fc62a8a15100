"""The CHARN paper's two votes and two dated figures."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .. import charn, detect
from ._report import Report

_NEAR = 3  # Trading days.


@dataclass(frozen=True)
class _Market:
    name: str
    file: str
    draws: int
    votes: dict[str, int]
    dates: tuple[str, ...]


_MARKETS = (
    _Market(
        "S&P 500, 1992-2000",
        "markets/sp500_1992_2000.csv",
        200,
        {"ARIMA(0,0,0)": 166, "ARIMA(1,0,0)": 5, "ARIMA(2,0,0)": 2},
        ("1993-02-12", "1994-09-19", "1996-03-07", "1997-04-10", "1998-08-03"),
    ),
    _Market(
        "FTSE 100, 2005-2009",
        "markets/ftse100_2005_2009.csv",
        300,
        {"ARIMA(0,0,0)": 226, "ARIMA(0,1,0)": 11, "ARIMA(1,0,0)": 16, "ARIMA(3,0,0)": 13},
        ("2006-05-11", "2007-02-26", "2007-07-25", "2008-01-18", "2008-03-20", "2008-09-18"),
    ),
)


def _vote(report: Report, number: int, market: _Market, returns: pd.Series) -> None:
    seeds = range(max(2, report.replications // 5))
    votes = pd.DataFrame(
        [
            charn.select_model(
                returns, draws=market.draws, seed=seed, threads=report.threads
            ).frequencies
            for seed in seeds
        ]
    )
    votes = votes[votes.mean().sort_values(ascending=False).index]
    rows = [
        [name, market.votes.get(name, "–"), f"{own.mean():.1f}", f"{own.min()} to {own.max()}"]
        for name, own in votes.items()
    ]
    differs = [
        name in market.votes and not own.min() <= market.votes[name] <= own.max()
        for name, own in votes.items()
    ]
    caption = (
        f"Table {number}: wins among {market.draws} windows of 25 days, over {len(seeds)} seeds"
    )
    report.table(caption, ["model", "published", "our mean", "our range"], rows, differs)
    if any(differs):
        report.disagreement(
            f"The published count is outside our range for {', '.join(votes.columns[differs])}. "
            "The winner is the same. Our candidates include ARCH, EXPAR and GEXPAR, which take "
            "some windows, and the paper names neither its candidates nor its criterion."
        )


def _dates(report: Report, number: int, market: _Market, returns: pd.Series) -> None:
    options: dict[str, Any] = {"rule": "pointwise", "model": "mean", "cut": 3}
    result = detect(returns, "charn", confirm=0, **options)
    figure = result.plot()
    published = pd.to_datetime(list(market.dates))
    top = figure.axes[0]
    top.plot(published, [0.04] * len(published), "k^", transform=top.get_xaxis_transform())
    report.figure(
        figure,
        f"Figure {number}: the pointwise rule with a cut of 3 and no confirmation. Triangles are "
        "the paper's dates.",
    )
    rows, differs = [], []
    for date, place in zip(market.dates, returns.index.searchsorted(published), strict=True):
        if len(result.changepoints):
            nearest = np.abs(result.changepoints - place).argmin()
            gap = int(result.changepoints[nearest] - place)
            rows.append([date, f"{result.labels[nearest]:%Y-%m-%d}", f"{gap:+}"])
            differs.append(abs(gap) > _NEAR)
    report.table(
        "The paper's dates", ["published", "our nearest", "trading days later"], rows, differs
    )
    confirmed = len(detect(returns, "charn", confirm=1, **options).changepoints)
    report.disagreement(
        f"We come within {_NEAR} trading days of {differs.count(False)} of its "
        f"{len(market.dates)} dates, with {len(result.changepoints)} detections in all; it prints "
        "neither its statistic nor its threshold. Each of its dates is the day before one large "
        "return rather than a lasting shift of the mean: asking one more day to confirm leaves "
        f"{confirmed} detections, and the block rule finds "
        f"{len(detect(returns, 'charn').changepoints)}. What changes in these returns is the "
        "variance, as the next figure shows."
    )
    report.figure(detect(returns).plot(), "The same returns under method='auto'.")


def add_to(report: Report) -> None:
    report.paper(
        "Detecting Mean Shifts in Financial Time Series with Application to Financial Data"
    )
    for number, market in enumerate(_MARKETS, 1):
        report.section(market.name)
        prices = report.series(f"CHARN, {market.name}", market.file, "close")
        if prices is not None:
            returns = np.log(prices.dropna()).diff().iloc[1:].rename("log-return")
            _vote(report, number, market, returns)
            _dates(report, number, market, returns)
