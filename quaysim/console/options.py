"""Several commands share these options, and these ways of turning their text into values."""

import re
from collections import Counter
from collections.abc import Callable, Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import quaysim
from quaysim.base.errors import InputError, listing, notify, quoted
from quaysim.reading.names import pair
from quaysim.terminal.study.unread import keys_of, unread

if TYPE_CHECKING:
    from quaysim.terminal.study.schema import Study

_NETWORK_SUFFIXES = {".bif", ".xdsl", ".net", ".xmlbif", ".bifxml"}
_TABLE_SUFFIXES = {".csv", ".tsv", ".xlsx", ".xls", ".parquet", ".zip", ".gz"}


def whole_number(text: str) -> int:
    """Read a count as people type it: 100000, 100_000, 100,000 or 1e5."""
    text = str(text).strip()
    if re.fullmatch(r"\d{1,3}([,_ ]\d{3})+", text):
        text = re.sub(r"\D", "", text)
    try:
        if float(text).is_integer():
            return int(float(text))
    except ValueError:
        pass
    raise typer.BadParameter(f"found {quoted(text)}, expected a whole number")


def number(text: str) -> float:
    """Read a number with a decimal point, or with a comma that cannot be one between thousands."""
    try:
        return float(re.sub(r",(?=\d{1,2}\s*$)", ".", str(text)))
    except ValueError:
        raise typer.BadParameter(f"found {quoted(text)}, expected a number such as 0.5") from None


def in_pairs(option: str, form: str, example: str) -> Callable[[list[str] | None], Any]:
    """Check pairs as they are parsed, lest `heavy` in `--given rain heavy` be taken for a study."""

    def check(texts: list[str] | None) -> list[str]:
        pairs(texts, option, f"{form}, as in {option} {example}")
        return texts or []  # Typer 0.16 fails on None

    return check


StudyFile = Annotated[
    Path | None,
    typer.Argument(metavar="STUDY", help="A study file. Without one, the default study is used."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        callback=in_pairs("--set", "KEY=VALUE", "qc.count=6"),
        metavar="KEY=VALUE",
        help="Change a study key, as in qc.count=6. Repeats.",
    ),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        callback=in_pairs("--column", "NAME=HEADER", "arrival=ETA"),
        metavar="NAME=HEADER",
        help="Say which column of your table is which. Repeats.",
    ),
]
Given = Annotated[
    list[str] | None,
    typer.Option(
        "--given",
        callback=in_pairs("--given", "NODE=STATE", "rain=heavy"),
        metavar="NODE=STATE",
        help="A node's known state, as in rain=heavy, or a number, as in wind=14. Repeats.",
    ),
]
Do = Annotated[
    list[str] | None,
    typer.Option(
        "--do",
        callback=in_pairs("--do", "NODE=STATE", "yc_availability=high"),
        metavar="NODE=STATE",
        help="Intervene: set a node from outside, as in yc_availability=high. Repeats.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
OutFolder = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="A folder for the tables and figures.")
]
NetworkFile = Annotated[
    Path | None,
    typer.Option("--network", metavar="FILE", help="Your own network: BIF, XDSL, NET or XMLBIF."),
]


def count_option(help: str) -> Any:
    return typer.Option(metavar="N", parser=whole_number, help=help)


def pairs(texts: list[str] | None, option: str, form: str) -> list[tuple[str, str]]:
    return [pair(text, option, form) for text in texts or ()]


def named_values(
    texts: list[str] | None, option: str, form: str, kind: type
) -> dict[str, Any] | None:
    """Return the lists or tables of an option such as ``--case NAME={KEY=VALUE}``, by name."""
    from quaysim.reading.toml import parse_value

    found: dict[str, Any] = {}
    for name, text in pairs(texts, option, form):
        if name in found:
            raise InputError(f"{option} {name}: is given twice, expected once")
        found[name] = parse_value(text)
        if isinstance(found[name], str):
            found[name] = parse_value(_with_quotes(text))
        if not isinstance(found[name], kind):
            raise InputError(
                f"{option}: found {quoted(f'{name}={text}')}, expected {form}, all within quotes"
            )
    return found or None


def _with_quotes(text: str) -> str:
    """Put bare words in quotes. As with --set they need none, and a shell often removes them."""
    return re.sub(r"(?<=[\[,=])\s*([^\W\d][\w-]*)\s*(?=[,\]}])", r'"\1"', text)


def evidence(given: list[str] | None, option: str = "--given") -> dict[str, str]:
    found: dict[str, str] = {}
    for node, state in pairs(given, option, "NODE=STATE"):
        if found.setdefault(node, state.strip("\"'")) != state.strip("\"'"):
            raise InputError(f"{option}: {node} is given as both {found[node]} and {state}")
    return found


def tables_and_study(files: list[Path]) -> tuple[list[Path], Path | None]:
    """The last of several files is the study, unless it is named like a table or like the first."""
    *tables, last = files
    is_table = last.suffix.lower() in {*_TABLE_SUFFIXES, files[0].suffix.lower()} - {"", ".toml"}
    return (files, None) if is_table or not tables else (tables, last)


def study_of(
    file: Path | None,
    settings: list[str] | None,
    columns: list[str] | None = None,
    *,
    reads: Collection[str] | None = None,
) -> "Study":
    """Load the study of a command line, and note the settings outside the parts that it `reads`."""
    if (
        file
        and _NETWORK_SUFFIXES.intersection(map(str.lower, file.suffixes[-2:]))
        and file.suffix != ".toml"
    ):
        raise InputError(f"{file}: is a network, expected a study; write --network {file}")
    changes, headers = _changes(settings), _last_of(columns, "--column", "NAME=HEADER")
    study = quaysim.load_study(file, changes)
    if reads is not None:
        mention_unread(reads, settings, headers, study)
    return quaysim.load_study(study, {"input.columns": headers} if headers else None)


def mention_unread(
    reads: Collection[str],
    settings: list[str] | None,
    columns: Collection[str] = (),
    study: "Study | None" = None,
) -> None:
    unused = [f"--set {key}" for key in unread(_changes(settings), reads, study)]
    unused += [f"--column {name}" for name in columns if "input" not in reads]
    if unused:
        notify(f"{listing(unused)}: not used by this command, as it is called here")


def windows_of(
    windows: int | None, file: Path | None, settings: list[str] | None, study: "Study"
) -> int | None:
    """Return the count of windows for a command that by default takes fewer than `run.windows`.

    A loaded study cannot tell whether its user meant that key's default, but the command line can.
    """
    from quaysim.terminal.study.changes import is_changed

    if windows is None and "run.windows" in keys_of(_changes(settings)):
        return study.run.windows
    if windows is None and file and not is_changed(study, "run.windows"):
        notify(
            f"run.windows is at its default, {study.run.windows:,}, which this command does not "
            "take; give --windows for so many"
        )
    return windows


def _changes(settings: list[str] | None) -> dict[str, Any]:
    from quaysim.reading.toml import parse_value

    texts = _last_of(settings, "--set", "KEY=VALUE")
    return {key: parse_value(text) for key, text in texts.items()}


def _last_of(texts: list[str] | None, option: str, form: str) -> dict[str, str]:
    found = pairs(texts, option, form)
    for name, count in Counter(name for name, _ in dict.fromkeys(found)).items():
        if count > 1:
            notify(f"{option} {name}: has {count} values, of which the last is used")
    return dict(found)
