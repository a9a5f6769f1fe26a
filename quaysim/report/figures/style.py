"""One look for every figure, in the colours of Okabe and Ito, which colour-blind readers can tell apart."""

import functools
import io
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from quaysim.report.files import prepare_folder, replacing

P = ParamSpec("P")
R = TypeVar("R")

BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, YELLOW = "#56B4E9", "#CC79A7", "#F0E442"
INK, GREY, PALE = "#1F2933", "#7B8794", "#E4E7EB"
PALETTE = (BLUE, ORANGE, GREEN, RED, SKY, PURPLE, GREY, YELLOW)
#: Three ordered states, from the best to the worst.
SHADES = ("#D5E8F5", SKY, "#0B3C5D")

#: A model keeps its colour and its marker in every figure.
MODELS = {
    "expert": (RED, "o"),
    "calibrated": (BLUE, "s"),
    "extended": (GREEN, "D"),
    "simulated": (INK, "^"),
}

_STYLE: dict[Any, Any] = {
    "axes.edgecolor": GREY,
    "axes.axisbelow": True,
    "axes.labelcolor": INK,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "figure.constrained_layout.use": True,
    "font.size": 9,
    "grid.color": PALE,
    "legend.frameon": False,
    "svg.hashsalt": "quaysim",  # the same figure gives the same file
    "text.color": INK,
    "text.parse_math": False,  # a $ in a user's label is a dollar
    "text.usetex": False,
    "xtick.color": INK,
    "ytick.color": INK,
}


def styled(function: Callable[P, R]) -> Callable[P, R]:
    """Run a function that draws or saves under the shared style."""

    @functools.wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> R:
        with mpl.rc_context(_STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            return function(*args, **kwargs)

    return wrapper


def short(text: object, limit: int = 40) -> str:
    """A label on one line, cut to a length that leaves room for the plot."""
    line = " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())
    return line if len(line) <= limit else line[: limit - 1] + "…"


def label_rows(axes: Axes, labels: Iterable[object], limit: int = 40) -> None:
    """Label the rows 0, 1, 2 and so on of a horizontal chart, from the top down."""
    names = [short(label, limit) for label in labels]
    axes.set_yticks(range(len(names)), names, size=8)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)


@styled
def save_figures(folder: Path, figures: Mapping[str, Figure]) -> dict[str, bytes]:
    """Save each figure in the subfolder `figures`, as PNG and as SVG. Returns the SVG files' content."""
    drawings, folder = {}, prepare_folder(folder / "figures")
    for name, figure in figures.items():
        for kind, metadata in (("png", None), ("svg", {"Date": None})):
            content = io.BytesIO()
            figure.savefig(content, format=kind, dpi=150, metadata=metadata)
            figure.set_layout_engine("none")  # the layout is slow, and serves both
            with replacing(folder / f"{name}.{kind}") as temporary:
                temporary.write_bytes(content.getvalue())
        drawings[name] = content.getvalue()
    return drawings
