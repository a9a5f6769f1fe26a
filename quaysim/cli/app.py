"""The `quaysim` command: its sub-commands, and its exit codes."""

import atexit
import gc
import io
import sys
import traceback
from collections.abc import Sequence
from typing import Annotated

import typer

from quaysim.cli import (
    calibration,
    datasets,
    experiment,
    failures,
    hazards,
    moves,
    networks,
    planning,
    start,
    timeline,
    trees,
    weather,
)
from quaysim.cli.console import say
from quaysim.cli.help import Command, Group
from quaysim.cli.notes import notes
from quaysim.reading.errors import InputError

BAD_INPUT, CRASHED = 2, 3

app = typer.Typer(
    cls=Group,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_TERMINAL, _RISK = "Describe your terminal", "Risk and maintenance"

for panel, commands in {
    _TERMINAL: (start.init, start.examples, moves.validate),
    "Set the network against the simulation": (
        calibration.calibrate,
        calibration.check,
        calibration.compare,
    ),
    "Simulate": (experiment.experiment, datasets.simulate, timeline.timeline),
    "Ask a network": (networks.query, networks.sensitivity, networks.export, networks.reproduce),
    _RISK: (trees.tree, hazards.hazards),
}.items():
    for command in commands:
        app.command(cls=Command, rich_help_panel=panel)(command)

fit = typer.Typer(no_args_is_help=True, help="Fit a study to your moves, weather or failures.")
for command in (moves.moves, weather.weather, failures.failures):
    fit.command()(command)
for name, group, panel in (("fit", fit, _TERMINAL), ("plan", planning.plan, _RISK)):
    app.add_typer(group, name=name, cls=Group, rich_help_panel=panel)
    for registered in group.registered_commands:
        registered.cls = Command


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
