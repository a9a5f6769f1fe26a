"""One look for every figure, in the colours of Okabe and Ito, which colour-blind readers can tell apart."""

import contextlib
import functools
import io
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure as PlainFigure

P = ParamSpec("P")
R = TypeVar("R")

BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, YELLOW = "#56B4E9", "#CC79A7", "#F0E442"
INK, GREY, PALE = "#1F2933", "#7B8794", "#E4E7EB"
PALETTE = (BLUE, ORANGE, GREEN, RED, SKY, PURPLE, GREY, YELLOW)
#: Three ordered states, from the best to the worst.
SHADES = ("#D5E8F5", SKY, "#0B3C5D")
#: Verdicts have colours that no model has. `templates/page.html` repeats them.
REJECTED, UNDECIDED, SUPPORTED = "#7A1230", YELLOW, "#BFE3A0"

#: A model keeps its colour and its marker in every figure.
MODELS = {
    "expert": (RED, "o"),
    "calibrated": (BLUE, "s"),
    "extended": (GREEN, "D"),
    "refined": (PURPLE, "v"),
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
    "axes.titley": 1.0,  # spares the search for labels above the axes
    "figure.constrained_layout.use": True,
    "font.size": 9,
    "grid.color": PALE,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "svg.hashsalt": "quaysim",  # the same figure gives the same file
    "text.color": INK,
    "text.hinting": "no_hinting",  # so that one layout fits every resolution and format
    "text.parse_math": False,  # a $ in a user's label is a dollar
    "text.usetex": False,
    "xtick.color": INK,
    "ytick.color": INK,
}

#: How each kind of file is saved. None is dated, so the same figure gives the same file.
_FORMATS: dict[str, dict[str, Any]] = {
    "png": {"dpi": 150},
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": {"Date": None}},
}


def styled(function: Callable[P, R]) -> Callable[P, R]:
    """Run a function that draws or saves under the shared style."""

    @functools.wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> R:
        with mpl.rc_context(_STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            return function(*args, **kwargs)

    return wrapper


class Figure(PlainFigure):
    """A notebook shows a plain figure only once pyplot is loaded, which quaysim never does."""

    @styled
    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        self.savefig(content, format="png", dpi=100)
        return content.getvalue()


def short(text: object, limit: int = 40) -> str:
    """A label on one line, cut to a length that leaves room for the plot."""
    line = " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())
    return line if len(line) <= limit else line[: limit - 1] + "…"


def titled(title: str, width: float, height: float) -> Figure:
    """A figure that can stand alone. The title gets room of its own above the `height`, in inches."""
    figure = Figure(figsize=(width, height + 0.3))
    figure.suptitle(title, x=0.005, ha="left", size=11, weight="bold")
    return figure


def label_rows(axes: Axes, labels: Iterable[object], limit: int = 40) -> None:
    """Label the rows 0, 1, 2 and so on of a horizontal chart, from the top down."""
    names = [short(label, limit) for label in labels]
    axes.set_yticks(range(len(names)), names, size=8)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)


@styled
def rendered(figure: PlainFigure) -> dict[str, bytes]:
    """The content of the figure's files, by their ending."""
    # Left to `savefig`, the layout would be made for each file, and everything drawn twice.
    if figure.axes and (engine := figure.get_layout_engine()):
        with contextlib.suppress(ValueError):  # as `savefig` does, for a figure without room
            engine.execute(figure)
    files = {}
    with mpl.rc_context({"figure.constrained_layout.use": False}), _plain_fonts():
        figure.set_layout_engine(None)  # which each `savefig` sets again, by that setting
        for kind, options in _FORMATS.items():
            content = io.BytesIO()
            figure.savefig(content, format=kind, **options)
            files[kind] = content.getvalue()
    return files


@contextlib.contextmanager
def _plain_fonts() -> Iterator[None]:
    """Embed fonts without their tables for typesetting, which no reader of a PDF needs.

    Trimming those would be a third of the time that a figure takes, and matplotlib has no setting.
    """
    from fontTools import subset

    def plain(*args: Any, **kwargs: Any) -> Any:
        font = whole(*args, **kwargs)
        for table in filter(font.has_key, ("GDEF", "GPOS", "GSUB", "MATH", "kern")):
            del font[table]
        return font

    whole, subset.load_font = subset.load_font, plain
    try:
        yield
    finally:
        subset.load_font = whole
