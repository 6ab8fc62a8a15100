"""One self-contained HTML page, built from headings, text, tables and figures."""

import base64
import io
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

from .. import read_series, study

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d2a35; max-width: 64rem; margin: 2rem auto;
       padding: 0 1rem; }
h2 { border-bottom: 2px solid #33506b; margin-top: 3rem; }
img { max-width: 100%; } figure { margin: 1.2rem 0; }
figcaption, caption, summary { color: #52626f; font-size: .92rem; text-align: left; }
summary { cursor: pointer; } .table { overflow-x: auto; margin: 1rem 0; }
table { border-collapse: collapse; font-size: .88rem; font-variant-numeric: tabular-nums; }
th, td { padding: .2rem .7rem; text-align: right; border-bottom: 1px solid #dde3e8;
         white-space: nowrap; }
th:first-child, td:first-child { text-align: left; } tr.differs { background: #fff3df; }
.differs-note { border-left: 4px solid #e08e0b; background: #fff3df; padding: .5rem .9rem; }
"""


def _cell(value: Any) -> str:
    return escape(f"{value:.5g}" if isinstance(value, float) else str(value))


@dataclass
class Report:
    out: Path
    data: Path | None
    replications: int
    threads: int | None
    progress: Callable[[str], None]
    _parts: list[str] = field(default_factory=list)
    _contents: list[str] = field(default_factory=list)
    _not_run: list[str] = field(default_factory=list)

    def paper(self, title: str) -> None:
        anchor = f"paper-{len(self._contents) + 1}"
        self._contents.append(f'<li><a href="#{anchor}">{escape(title)}</a></li>')
        self._parts.append(f'<h2 id="{anchor}">{escape(title)}</h2>')

    def section(self, title: str) -> None:
        self.progress(title)
        self._parts.append(f"<h3>{escape(title)}</h3>")

    def text(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def disagreement(self, text: str) -> None:
        self._parts.append(f'<p class="differs-note"><b>Where we differ.</b> {escape(text)}</p>')

    def figure(self, figure: Figure, caption: str) -> None:
        image = io.BytesIO()
        figure.savefig(image, dpi=90)
        plt.close(figure)
        source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
        self._parts.append(
            f'<figure><img alt="{escape(caption)}" src="{source}">'
            f"<figcaption>{escape(caption)}</figcaption></figure>"
        )

    def table(
        self,
        caption: str,
        header: Sequence[str],
        rows: Iterable[Sequence[Any]],
        differs: Sequence[bool] = (),
    ) -> None:
        """Rows that `differs` marks are shaded. A long table is folded away."""
        lines = [
            ('<tr class="differs">' if at < len(differs) and differs[at] else "<tr>")
            + "".join(f"<td>{_cell(value)}</td>" for value in row)
            + "</tr>"
            for at, row in enumerate(rows)
        ]
        head = "<tr>" + "".join(f"<th>{escape(name)}</th>" for name in header) + "</tr>"
        self._parts.append(
            f"<details{' open' * (len(lines) <= 40)}><summary>{escape(caption)}</summary>"
            f'<div class="table"><table>{head}{"".join(lines)}</table></div></details>'
        )

    def series(self, case: str, file: str, column: str | None = None) -> pd.Series | None:
        """A real series, or None once the case is listed as not run."""
        if self.data is not None and (self.data / file).is_file():
            return read_series(self.data / file, column)
        reason = "no data folder was given" if self.data is None else "the data folder lacks it"
        self._not_run.append(f"<li>{escape(case)}: needs <code>{escape(file)}</code></li>")
        self.text(f"Not run: it needs {file}, and {reason}.")
        return None

    def study(
        self, name: str, signals: Any, detectors: Any, runs: int, **more: Any
    ) -> pd.DataFrame:
        spec = {
            "replications": runs,
            "seed": 2015,
            "signals": signals,
            "detectors": detectors,
            **more,
        }
        folder = self.out / "studies" / f"{name}-{runs}"
        return study.run(spec, folder, threads=self.threads, plots=False)

    def html(self, version: str) -> str:
        absent = f"<p>Not run, for want of data:</p><ul>{''.join(self._not_run)}</ul>" * bool(
            self._not_run
        )
        return (
            '<!doctype html><html lang="en"><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>fastcpd: the papers, recomputed</title><style>{_STYLE}</style>"
            f"<h1>The papers, recomputed</h1><p>By fastcpd {escape(version)}, with "
            f"{self.replications} replications of each random experiment unless it says otherwise. "
            "Shading marks where our figures and the published ones differ.</p>"
            f"<ol>{''.join(self._contents)}</ol>{absent}{''.join(self._parts)}</html>"
        )
