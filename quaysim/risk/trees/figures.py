"""These figures show a fault tree, and the importance of its events."""

import math
import textwrap
from collections import deque
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.patches import Circle, PathPatch, Polygon, Rectangle
from matplotlib.path import Path
from matplotlib.ticker import PercentFormatter

from quaysim.results import style
from quaysim.results.style import INK, Figure, label_rows, short, styled
from quaysim.risk.trees.tree import FaultTree, Gate

_MOST_COLUMNS, _MOST_STACKED, _MOST_LEVELS, _MOST_BARS = 12, 10, 7, 20
# These lengths are in inches, and y runs downwards.
_WIDTH, _HEIGHT, _COLUMN, _LEVEL, _STACKED = 1.3, 0.5, 1.72, 1.2, 0.6
_SHADES = LinearSegmentedColormap.from_list("posterior", ["white", style.ORANGE])


@dataclass
class _Box:
    """A box is an event as it is drawn. The gates below it stand side by side, and the rest are stacked."""

    name: str
    level: int
    branches: list["_Box"] = field(default_factory=list)
    stack: list[str] = field(default_factory=list)

    @property
    def columns(self) -> int:
        return max(1, bool(self.stack) + sum(branch.columns for branch in self.branches))

    @property
    def bottom(self) -> float:
        stacked = min(len(self.stack), _MOST_STACKED + 1)
        lowest = self.level * _LEVEL + (_LEVEL + stacked * _STACKED if stacked else _STACKED)
        return max([lowest, *(branch.bottom for branch in self.branches)])


def _arranged(tree: FaultTree) -> _Box:
    """Open gates from the top down, each once, for as long as the page has room."""
    top = _Box(tree.top, 0)
    waiting, placed = deque([top]), {tree.top}
    while waiting:
        box = waiting.popleft()
        inputs = tree.gates[box.name].inputs
        gates = [name for name in inputs if name in tree.gates and name not in placed]
        room = _MOST_COLUMNS - top.columns
        if box.level + 2 >= _MOST_LEVELS or len(gates) - (len(gates) == len(inputs)) > room:
            gates = []
        placed.update(gates)
        box.branches = [_Box(name, box.level + 1) for name in gates]
        box.stack = [name for name in inputs if name not in gates]
        waiting += box.branches
    return top


@styled
def drawing(tree: FaultTree, events: pd.DataFrame, gates: pd.DataFrame) -> Figure:
    """Draw the tree in the standard symbols, shaded by posterior. A triangle marks a closed gate."""
    top = _arranged(tree)
    width, height = max(top.columns, 3) * _COLUMN + 0.2, top.bottom + 0.8
    figure = Figure(figsize=(width, height))
    axes = figure.add_subplot(xlim=(-width / 2, width / 2), ylim=(height - 0.15, -0.15), aspect=1)
    axes.axis("off")
    numbers = pd.concat([events.set_index("event"), gates.set_index("gate")])
    _Drawing(axes, tree, numbers).branch(top, -top.columns * _COLUMN / 2)
    scale = axes.inset_axes((-1.25, top.bottom + 0.1, 2.5, 0.09), transform=axes.transData)
    figure.colorbar(ScalarMappable(Normalize(0, 1), _SHADES), scale, orientation="horizontal")
    scale.tick_params(labelsize=7, length=2)
    unknown = " (grey: not known)" if numbers["posterior"].isna().any() else ""
    scale.set_xlabel(f"Probability given the top event{unknown}", fontsize=7, labelpad=2)
    return figure


@dataclass
class _Drawing:
    axes: Axes
    tree: FaultTree
    numbers: pd.DataFrame

    def branch(self, box: _Box, left: float) -> float:
        """Draw a gate and all below it, and return where its middle is."""
        y = box.level * _LEVEL
        rail, joints = y + _LEVEL - 0.12, []
        if box.stack:
            joints.append(self.stack(box.stack, left + _COLUMN / 2, rail))
            left += _COLUMN
        for branch in box.branches:
            joints.append(self.branch(branch, left))
            self.line([joints[-1]] * 2, [rail, y + _LEVEL])
            left += branch.columns * _COLUMN
        ends = (joints[0] + (_WIDTH / 2 + 0.1 if box.stack else 0), joints[-1])
        x = sum(ends) / 2 if box.branches else ends[0]
        self.line([joints[0], max(x, joints[-1])], [rail, rail])
        self.line([x, x], [y + _HEIGHT, rail])
        self.box(box.name, x, y)
        self.symbol(self.tree.gates[box.name], x, y + _HEIGHT + 0.1)
        return x

    def stack(self, names: list[str], x: float, rail: float) -> float:
        """Draw inputs one under another, and return where the line that joins them is."""
        spine, y = x - _WIDTH / 2 - 0.1, rail
        shown = names if len(names) <= _MOST_STACKED + 1 else names[:_MOST_STACKED]
        for row, name in enumerate(shown):
            y = rail + 0.12 + row * _STACKED + _HEIGHT / 2
            self.line([spine, x], [y, y])
            self.box(name, x, y - _HEIGHT / 2)
            self.mark(name, x + _WIDTH / 2 + 0.08, y)
        if len(shown) < len(names):
            y += _STACKED
            self.line([spine, spine + 0.1], [y, y])
            self.text(f"and {len(names) - len(shown):,} more", x, y)
        self.line([spine, spine], [rail, y])
        return spine

    def box(self, name: str, x: float, y: float) -> None:
        if name in self.tree.houses:
            shade, value = float(self.tree.houses[name]), str(self.tree.houses[name]).lower()
        else:
            p, shade = self.numbers.loc[[name], ["probability", "posterior"]].to_numpy()[0]
            value = "" if math.isnan(p) else f"{p:.3g}"
        colour = style.PALE if math.isnan(shade) else _SHADES(shade)
        corner = (x - _WIDTH / 2, y)
        self.axes.add_patch(Rectangle(corner, _WIDTH, _HEIGHT, fc=colour, ec=INK, lw=0.7, zorder=2))
        label = short(self.tree.labels.get(name) or name, 60)
        lines = textwrap.wrap(label, 21, max_lines=2, placeholder="…")
        self.text("\n".join(lines), x, y + (0.18 if value else _HEIGHT / 2))
        self.text(value, x, y + 0.4, weight="bold")

    def mark(self, name: str, x: float, y: float) -> None:
        """Draw a circle for a basic event, a house for a house event, and a triangle for a gate."""
        if name in self.tree.events:
            self.axes.add_patch(Circle((x, y), 0.08, fc="white", ec=INK, lw=0.7))
            return
        house = [(-1, 1), (-1, -0.2), (0, -1.1), (1, -0.2), (1, 1)]
        corners = np.array(house if name in self.tree.houses else [(-1, 1), (0, -1), (1, 1)])
        self.axes.add_patch(Polygon(corners * 0.08 + (x, y), fc="white", ec=INK, lw=0.7))

    def symbol(self, gate: Gate, x: float, y: float) -> None:
        """Draw a gate, with a flat foot for AND and NAND, a triangle for NOT, and else a curved foot."""
        curves: list[tuple[float, float]]
        if gate.kind in ("and", "nand"):
            curves = [(-1, 0.7), (-1, 0.5), (-1, 0), (0, 0), (1, 0), (1, 0.5), (1, 0.7), (1, 1)]
            curves.append((0, 1))
        elif gate.kind == "not":
            curves = [(-0.6, 0.5), (0, 0), (0.6, 0.5), (1.2, 1), (0, 1)]
        else:
            curves = [(-1.1, 0.25), (0, 0), (1.1, 0.25), (1, 1), (0, 0.7)]
        start = (-1.2, 1) if gate.kind == "not" else (-1, 1)
        points = np.array([start, *curves, start]) * (0.2, 0.38) + (x, y)
        outline = Path(points, [Path.MOVETO] + [Path.CURVE3] * (len(points) - 1))
        self.axes.add_patch(PathPatch(outline, fc="white", ec=style.BLUE, lw=1.1, zorder=2))
        if gate.kind in ("nand", "nor"):  # A ring marks the negation.
            self.axes.add_patch(Circle((x, y - 0.035), 0.035, fc="white", ec=style.BLUE, zorder=2))
        word = f"{gate.k}/{len(gate.inputs)}" if gate.kind == "at_least" else gate.kind.upper()
        size = 5.5 if gate.kind == "nand" else 6.5
        self.text(word, x, y + (0.3 if gate.kind == "not" else 0.21), size=size, weight="bold")

    def line(self, xs: list[float], ys: list[float]) -> None:
        self.axes.plot(xs, ys, color=style.GREY, lw=0.8, zorder=1)

    def text(self, text: str, x: float, y: float, size: float = 7, weight: str = "normal") -> None:
        self.axes.text(x, y, text, ha="center", va="center", size=size, weight=weight)


@styled
def importance(events: pd.DataFrame, redundancy: pd.DataFrame) -> Figure:
    """Draw the prior and posterior of the most important events, and the gain from a second copy."""
    shown = events.head(_MOST_BARS).merge(redundancy.drop(columns="label"), "left", on="event")
    figure = Figure(figsize=(9, 1.2 + 0.27 * len(shown)))
    left, right = figure.subplots(1, 2, sharey=True, gridspec_kw={"wspace": 0.05})
    rows = np.arange(len(shown))
    left.barh(rows, shown["posterior"], 0.7, color=style.ORANGE, label="given the top event")
    left.barh(rows, shown["probability"], 0.3, color=INK, label="prior")
    left.set(title="Probability")
    bars = right.barh(rows, shown["reduction"].fillna(0), 0.7, color=style.GREEN)
    costs = shown["copy_cost"].map("for {:,.10g}".format, "ignore").astype(object).fillna("")
    labels = costs.where(shown["top_probability"].notna(), "no copy")
    right.bar_label(bars, labels, padding=3, size=8)
    right.margins(x=0.2)
    right.set(title="Fall in the top probability with a second copy")
    right.xaxis.set_major_formatter(PercentFormatter(1))
    for axes in (left, right):
        axes.grid(axis="x")
        axes.locator_params(axis="x", nbins=6)
        label_rows(axes, shown["event"])
    figure.legend(loc="outside lower center", ncols=2)
    return figure
