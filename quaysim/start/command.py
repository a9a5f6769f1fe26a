"""These are the commands `init` and `examples`."""

from pathlib import Path
from typing import Annotated

import typer

import quaysim
from quaysim.console import options
from quaysim.console.printing import say, show_written

_NewFile = Annotated[Path, typer.Argument(metavar="FILE", help="Where to write it.")]
_NewFolder = Annotated[Path, typer.Argument(metavar="DIR", help="Where to put them.")]


def init(
    file: _NewFile = Path("study.toml"),
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Write a commented study to edit."""
    show_written(quaysim.init(file, options.study_of(None, settings)), as_json)


def examples(folder: _NewFolder = Path("examples")) -> None:
    """Copy the example studies, logs and tables into a folder."""
    for path in quaysim.examples(folder):
        say(str(path))
