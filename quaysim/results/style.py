"""Every figure has one look, in the colours of Okabe and Ito, which suit colour-blind readers."""

import contextlib
import functools
import io
import warnings
from collections.abc import Callable, Iterable
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
from cycler import cycler
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure as PlainFigure
from matplotlib.text import Text

from quaysim.base.errors import InputWarning, notify

P = ParamSpec("P")
R = TypeVar("R")

BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, YELLOW = "#56B4E9", "#CC79A7", "#F0E442"
INK, GREY, PALE = "#1F2933", "#7B8794", "#E4E7EB"
PALETTE = (BLUE, ORANGE, GREEN, RED, SKY, PURPLE, GREY, YELLOW)
#: These shades are for three ordered states, from the best to the worst.
SHADES = ("#D5E8F5", SKY, "#0B3C5D")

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
    "axes.titley": 1.0,  # This spares the search for labels above the axes.
    "figure.constrained_layout.use": True,
    "font.size": 9,
    "grid.color": PALE,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # Journals refuse the default, Type 3.
    "svg.hashsalt": "quaysim",  # The same figure then gives the same file.
    "text.color": INK,
    "text.hinting": "no_hinting",  # One layout then fits every resolution and format.
    "text.parse_math": False,  # A $ in a user's label is a dollar.
    "text.usetex": False,
    "xtick.color": INK,
    "ytick.color": INK,
}

#: These are the options for each kind of file. None is dated, so the same figure gives the same file.
_FORMATS: dict[str, dict[str, Any]] = {
    "png": {"dpi": 150},
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": {"Date": None}},
}


def styled(function: Callable[P, R]) -> Callable[P, R]:
    """Run a function that draws or saves under the shared style, with fonts for the user's names."""

    @functools.wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> R:
        with mpl.rc_context(_STYLE), warnings.catch_warnings():
            # Matplotlib would warn of each character, where `_choose_fonts` gives one note.
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            result = function(*args, **kwargs)
            if isinstance(result, PlainFigure):
                _choose_fonts(result)
            return result

    return wrapper


class Figure(PlainFigure):
    """A notebook shows a plain figure only once pyplot is loaded, which quaysim never does."""

    @styled
    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        self.savefig(content, format="png", dpi=100)
        return content.getvalue()


def short(text: object, limit: int = 40) -> str:
    """Return a label on one line, cut to a length that leaves room for the plot."""
    line = " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())
    return line if len(line) <= limit else line[: limit - 1] + "…"


def legend_label(name: object, limit: int = 40) -> str:
    """Return a user's name as a label for a legend.

    Matplotlib hides a label that begins with an underscore, so that gets a space before it.
    """
    label = short(name, limit)
    return f" {label}" if label.startswith("_") else label


def titled(title: str, width: float, height: float) -> Figure:
    """Return a figure of this size in inches. The title gets room of its own above the `height`."""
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
    """Return the content of the figure's files, by their ending."""
    # Left to `savefig`, the layout would be made for each file, and everything drawn twice.
    if figure.axes and (engine := figure.get_layout_engine()):
        with contextlib.suppress(ValueError):  # `savefig` too draws a figure that lacks room.
            engine.execute(figure)
    files = {}
    settings: dict[Any, Any] = {"figure.constrained_layout.use": False}
    if any(text.get_fontfamily() != mpl.rcParams["font.family"] for text in figure.findobj(Text)):
        settings["pdf.fonttype"] = 3  # As Type 42, an OpenType font is blank in some PDF readers.
    with mpl.rc_context(settings):
        figure.set_layout_engine(None)  # Each `savefig` sets it again, by that setting.
        for ending, options in _FORMATS.items():
            content = io.BytesIO()
            figure.savefig(content, format=ending, **options)
            files[ending] = content.getvalue()
    return files


def rendered_unless_noted(plot: Callable[[], PlainFigure]) -> dict[str, bytes]:
    """Draw and render a figure in a worker process, where the user would never see a note.

    A figure that gives a note has no files, and so is left for the main process to draw.
    """
    with contextlib.suppress(InputWarning), warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        return rendered(plot())
    return {}


def _choose_fonts(figure: PlainFigure) -> None:
    """Let the figure's text fall back on installed fonts for characters that its own font lacks."""
    for axes in figure.axes:
        axes.get_xticklabels()  # Ticks get their text only when they are asked for it.
        axes.get_yticklabels()
    texts = figure.findobj(Text)
    characters = {c for text in texts for c in text.get_text() if c.isprintable()}
    font = font_manager.findfont(font_manager.FontProperties())
    if not (missing := _lacking(font, characters)):
        return
    families = list(mpl.rcParams["font.family"])
    for family, file in _installed_fonts():
        if missing and (still_missing := _lacking(file, missing)) != missing:
            families.append(family)
            missing = still_missing
    for text in texts:
        text.set_fontfamily(families)
    if missing:
        notify(
            "no installed font has all the characters of your names, so figures show boxes for "
            "some; install a font that has them, such as Noto Sans CJK for Chinese and Korean"
        )


def _lacking(font_file: str, characters: set[str]) -> set[str]:
    """Return those of the characters for which a font has no glyph."""
    # The font may be damaged, or have been removed.
    with contextlib.suppress(OSError, RuntimeError):
        font = font_manager.get_font(font_file)
        return {c for c in characters if not font.get_char_index(ord(c))}
    return characters


@functools.cache
def _installed_fonts() -> list[tuple[str, str]]:
    """Return the family and file of each of the system's fonts, with plain sans-serif ones first."""
    manager, files = font_manager.fontManager, set(font_manager.findSystemFonts())
    # Matplotlib's stored list lacks the fonts that were installed after its first run.
    for file in sorted(files - {font.fname for font in manager.ttflist}):
        with contextlib.suppress(OSError, RuntimeError):
            manager.addfont(file)
    fonts = {(font.name, font.fname) for font in manager.ttflist if font.fname in files}
    # A "last resort" font has a placeholder for every character.
    usable = [font for font in fonts if "lastresort" not in font[0].replace(" ", "").lower()]
    return sorted(usable, key=lambda font: ("Sans" not in font[0], "Mono" in font[0], font))
