"""This figure opens the report. It is narrow, so that it can be read on a phone."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes

from quaysim.calibration.beliefs import BASIS_ORDER, Belief
from quaysim.calibration.figures.audit import VERDICT_COLOURS
from quaysim.calibration.wording import basis_words, source_of
from quaysim.results.meanings import plain
from quaysim.results.style import GREY, INK, MODELS, Figure, short, styled

#: The report's template repeats these colours.
_BASIS_COLOURS = dict(
    zip(BASIS_ORDER, (VERDICT_COLOURS["rejected"], "#C0607A", "#F0C4CF"), strict=True)
)
_WIDTH_INCHES, _LINE_INCHES = 4.6, 0.21
_LINES_FOR_BELIEF = 3.3


def verdict_counts(audit: pd.DataFrame, simulated: bool) -> dict[str, tuple[int, str]]:
    """Return the number of rows and the colour of each kind of verdict that occurs, by its label."""
    bases, verdicts = audit["basis"].value_counts(), audit["verdict"].value_counts()
    counts = {
        f"rejected, resting on {basis_words(simulated)[basis]}": (int(bases[basis]), colour)
        for basis, colour in _BASIS_COLOURS.items()
        if basis in bases
    }
    if "supported" in verdicts:
        counts["supported"] = int(verdicts["supported"]), VERDICT_COLOURS["supported"]
    if rest := len(audit) - sum(count for count, _ in counts.values()):
        counts["undecided, or not testable"] = rest, VERDICT_COLOURS["no_data"]
    return counts


@styled
def overview(
    beliefs: Sequence[Belief], counts: dict[str, tuple[int, str]], simulated: bool
) -> Figure:
    """Draw each belief as the expert holds it and as it was found, and then all rows by verdict."""
    top_of_counts = 1.6 + _LINES_FOR_BELIEF * len(beliefs) if beliefs else 0
    lines = top_of_counts + 3.2 + len(counts)
    figure = Figure(figsize=(_WIDTH_INCHES, _LINE_INCHES * lines))
    figure.set_layout_engine("none")
    axes = figure.add_axes((0.01, 0, 0.98, 1), xlim=(0, 1), ylim=(lines, 0))
    axes.axis("off")
    if beliefs:
        axes.text(
            0, 0.9, f"Chances: the expert against {source_of(simulated)}", size=11, weight="bold"
        )
    for index, belief in enumerate(beliefs):
        _draw_belief(axes, belief, index + 1, 2.2 + _LINES_FOR_BELIEF * index, simulated)

    total, left = sum(count for count, _ in counts.values()), 0.0
    axes.text(0, top_of_counts + 1, f"All {total:,} rows of the CPTs", size=11, weight="bold")
    for line, (label, (count, colour)) in enumerate(counts.items()):
        axes.barh(top_of_counts + 2, count / total, 1, left, color=colour)
        axes.barh(top_of_counts + 3.4 + line, 0.03, 0.65, color=colour)
        axes.text(0.045, top_of_counts + 3.4 + line, f"{count:,} {label}", va="center")
        left += count / total
    return figure


def _draw_belief(axes: Axes, belief: Belief, number: int, line: float, simulated: bool) -> None:
    event = f"{short(plain(belief.node), 22)} is {short(belief.state, 12)}"
    axes.text(0, line, f"{number}. In these rows, {event}", size=9.5)
    bars = {
        "expert": (belief.expert, MODELS["expert"][0]),
        "simulation" if simulated else "data": (belief.found, INK),
    }
    for offset, (label, (chance, colour)) in zip((0.75, 1.6), bars.items(), strict=True):
        axes.text(0.19, line + offset, label, ha="right", va="center", color=GREY)
        axes.barh(line + offset, 0.69 * chance, 0.7, 0.205, color=colour)
        axes.text(0.215 + 0.69 * chance, line + offset, f"{chance:.0%}", va="center")
