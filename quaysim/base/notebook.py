"""These are the pieces of HTML in which a notebook shows a study or a result."""

import html
from collections.abc import Iterable


def panel(title: str, *parts: str) -> str:
    """Put pieces of HTML under a title, where a notebook will not set dollars as mathematics."""
    heading = f"<p><b>{html.escape(title)}</b></p>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{"".join(parts)}</div>'


def folded(label: str, inside: str) -> str:
    return f"<details><summary>{html.escape(label)}</summary>{inside}</details>"


def text_table(headers: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """Return a table whose cells are shown as text. None is an empty cell."""

    def line(tag: str, cells: Iterable[object]) -> str:
        texts = ("" if cell is None else html.escape(str(cell)) for cell in cells)
        return f"<tr>{''.join(f'<{tag}>{text}</{tag}>' for text in texts)}</tr>"

    return f"<table>{line('th', headers)}{''.join(line('td', row) for row in rows)}</table>"
