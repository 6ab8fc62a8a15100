"""A detection as a notebook shows it. Every piece of text is escaped here, and nowhere else."""

from collections.abc import Iterable, Sequence
from html import escape

# Notebooks would otherwise typeset whatever stands between two dollar signs.
_NO_MATH = "tex2jax_ignore mathjax_ignore"


def _text(text: str) -> str:
    return escape(text).replace("$", "<span>$</span>")


def _row(tag: str, cells: Iterable[str]) -> str:
    return "<tr>{}</tr>".format(
        "".join(f'<{tag} style="text-align:left">{_text(own)}</{tag}>' for own in cells)
    )


def page(
    headline: str, above: Sequence[str], rows: Sequence[dict[str, str]], below: Sequence[str]
) -> str:
    """Columns that are empty in every one of `rows` are left out."""
    names = [name for name in (rows[0] if rows else ()) if any(own[name] for own in rows)]
    body = "".join(_row("td", map(own.__getitem__, names)) for own in rows)
    table = f"<table><thead>{_row('th', names)}</thead><tbody>{body}</tbody></table>" * bool(rows)
    before, after = ("<br>".join(map(_text, own)) for own in (above, below))
    return (
        f'<div class="{_NO_MATH}"><p><strong>{_text(headline)}</strong><br>{before}</p>'
        f"{table}<p>{after}</p></div>"
    )
