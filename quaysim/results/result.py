"""Every public result follows the one protocol that `Result` states."""

import html
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, overload

import pandas as pd

from quaysim.base.errors import InputError, quoted, suggestion
from quaysim.base.notebook import folded, panel
from quaysim.reading.text import PathLike
from quaysim.results.files import make_folder, write_bytes
from quaysim.results.folder import ResultFolder, result_folder
from quaysim.results.provenance import WRITING, Origin
from quaysim.results.tables import to_json, write_tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: This is a function that draws one figure.
Plot = Callable[[], "Figure"]
#: This is the content of a figure's files, by their ending.
FigureFiles = Mapping[str, bytes]

_MOST_ROWS, _MOST_COLUMNS, _LINE_LENGTH = 30, 30, 90


@dataclass(frozen=True, eq=False)
class Result:
    """Every result has `findings`, `tables`, `summary()`, `draw()` and `save()`.

    A subclass names its `_kind`, declares its numbers and tables as fields, and works out its
    `findings`. It overrides `_plots` if it has figures, and `_write_files` if its folder holds more
    than its tables.
    """

    _kind: ClassVar[str]
    _origin: Origin = field(default_factory=Origin, repr=False, kw_only=True)

    @cached_property
    def findings(self) -> list[str]:
        """These sentences say what was found and what to do. The command prints the same ones."""
        raise NotImplementedError

    @property
    def provenance(self) -> list[str]:
        """These sentences say what the study was fitted to and validated on, with any warnings."""
        return [*self._origin.provenance, *self._origin.warnings]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """These are the result's tables, by name."""
        return {n: v for n, v in public_fields(self).items() if isinstance(v, pd.DataFrame)}

    def summary(self) -> dict[str, Any]:
        """Return the findings, the numbers and the small tables by name, as ``--json`` prints them."""
        return {"findings": self.findings, **public_fields(self)}

    def to_json(self) -> str:
        """Return the summary as strict JSON, in which a table is a list of records."""
        return to_json(self.summary())

    @property
    def figure_names(self) -> list[str]:
        """These are the names of the figures that `draw` can give."""
        return list(self._plots())

    @overload
    def draw(self) -> dict[str, "Figure"]: ...
    @overload
    def draw(self, name: str) -> "Figure": ...
    def draw(self, name: str | None = None) -> "dict[str, Figure] | Figure":
        """Return the Matplotlib figure of this name, or all figures by name. Each call draws anew."""
        plots = self._plots()
        if name is None:
            return {name: plot() for name, plot in plots.items()}
        if name not in plots:
            known = suggestion(name, plots) if plots else "this result has none"
            raise InputError(f"there is no figure {quoted(name)}; {known}")
        return plots[name]()

    def save(self, folder: PathLike) -> Path:
        """Write to a folder all that the argument `out` would have written, and return its path."""
        with result_folder(folder) as target:
            save_in(target, self)
        return Path(folder)

    def _plots(self) -> dict[str, Plot]:
        """Return a function for each figure, by name. Import the feature's `figures` in here."""
        return {}

    def _write_files(self, folder: Path, svg_figures: Mapping[str, bytes]) -> None:
        """Write all but the figures and the summary. A report can embed the `svg_figures`."""
        write_tables(folder, self.tables)

    def _repr_html_(self) -> str:
        tables, shown_apart = self.tables, ("study", "findings", "notes")
        texts = {
            name: html.escape(_text(value))
            for name, value in public_fields(self).items()
            if name not in shown_apart and not isinstance(value, pd.DataFrame)
        }
        short = [f"<code>.{n}</code>: {t}" for n, t in texts.items() if t and "\n" not in t]
        names = html.escape(", ".join(self.figure_names))
        sentences = dict.fromkeys([*self.findings, *self.provenance])
        return panel(
            type(self).__name__,
            f"<ul>{''.join(f'<li>{html.escape(line)}</li>' for line in sentences)}</ul>",
            f"<p>{'<br>'.join(short)}</p>",
            *(folded(f".{n}", f"<pre>{text}</pre>") for n, text in texts.items() if "\n" in text),
            *(_table_html(name, table) for name, table in tables.items() if not table.empty),
            f"<p><code>.draw()</code> gives the figures: {names}.</p>" if names else "",
        )


def save_in(
    folder: ResultFolder | None, result: Result, drawn: Mapping[str, FigureFiles] | None = None
) -> None:
    """Complete the folder with a result, if there is a folder. Some figures may be `drawn` already."""
    if folder is None:
        return
    svg_figures = {}
    for name, plot in result._plots().items():
        from quaysim.results.style import rendered  # This loads Matplotlib.

        files = (drawn or {}).get(name) or rendered(plot())
        for ending, content in files.items():
            write_bytes(make_folder(folder.staging / "figures") / f"{name}.{ending}", content)
        svg_figures[name] = files["svg"]
    token = WRITING.set(result._origin)
    try:
        result._write_files(folder.staging, svg_figures)
    finally:
        WRITING.reset(token)
    folder.commit(result._kind, result._origin, result.summary())


def public_fields(result: Result) -> dict[str, Any]:
    """Return the values of a result's public fields, by name."""
    return {f.name: getattr(result, f.name) for f in fields(result) if not f.name.startswith("_")}


def _table_html(name: str, table: pd.DataFrame) -> str:
    shown = table.to_html(
        index=False, max_rows=_MOST_ROWS, max_cols=_MOST_COLUMNS, float_format=_text, na_rep=""
    )
    return folded(f".{name}: {len(table):,} × {table.shape[1]:,}", shown)


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        texts = {key: _text(item) for key, item in value.items()}
        if len(line := "; ".join(f"{key} {text}" for key, text in texts.items())) < _LINE_LENGTH:
            return line
        return "\n".join(
            f"{key}:\n{textwrap.indent(text, '  ')}" if "\n" in text else f"{key}: {text}"
            for key, text in texts.items()
        )
    if isinstance(value, list | tuple):
        return ", ".join(map(_text, value))
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return str(value)
