"""This is the program `quaysim`, which runs a command and gives its exit code."""

import atexit
import gc
import io
import sys
import traceback
from collections.abc import Sequence
from typing import Annotated

import typer

from quaysim.base.errors import InputError
from quaysim.cli.help import Command, Group
from quaysim.cli.registry import COMMANDS, GROUPS
from quaysim.console.notes import notes
from quaysim.console.printing import say

BAD_INPUT, CRASHED = 2, 3

app = typer.Typer(
    cls=Group,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _register() -> None:
    """Add each command of the registry to the app, or to its group."""
    groups: dict[str, typer.Typer] = {}
    for panel, commands in COMMANDS.items():
        for function, example in commands:
            group = example.partition(" ")[0]
            epilog = f"Example: quaysim {example}"
            if group not in GROUPS:
                app.command(cls=Command, epilog=epilog, rich_help_panel=panel)(function)
                continue
            if group not in groups:
                groups[group] = typer.Typer(no_args_is_help=True, help=GROUPS[group])
                app.add_typer(groups[group], name=group, cls=Group, rich_help_panel=panel)
            groups[group].command(cls=Command, epilog=epilog)(function)


_register()


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        say(f"quaysim {version('quaysim')}")
        raise typer.Exit


@app.callback()
def _quaysim(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Check and fit a Bayesian network of container-terminal delay against a simulation."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 0 when done, and with 1 only if ``check --strict`` rejected a row.

    Bad input and lost workers give 2. Any other exception gives 3, or reaches the program that
    passed `arguments`.
    """
    if arguments is None:
        # Looking for garbage among the libraries' objects, as they load and again at the exit,
        # would be a third of a short command's time.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console may lack the letters of a user's names
    with notes():
        try:
            app(arguments, prog_name="quaysim")
        except InputError as error:
            say("; ".join([f"error: {error}", *getattr(error, "__notes__", [])]), error=True)
            sys.exit(BAD_INPUT)
        except Exception:
            if arguments is not None:
                raise
            traceback.print_exc()
            sys.exit(CRASHED)
