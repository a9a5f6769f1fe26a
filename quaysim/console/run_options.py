"""Every command that simulates gets its seed, workers and engine from the options here."""

import functools
import inspect
from collections.abc import Callable
from enum import StrEnum
from typing import Annotated, Any

import typer

from quaysim.console.printing import say

INTERRUPTED = 130

#: These are keyword arguments for a public function.
Running = dict[str, Any]
Command = Callable[..., None]


class EngineName(StrEnum):
    FAST = "fast"
    SIMPY = "simpy"


def _option(help: str, **more: Any) -> Any:
    return typer.Option(help=help, rich_help_panel="How to simulate", **more)


Seed = Annotated[int | None, _option("In place of the study's seed.", metavar="N")]
Jobs = Annotated[int | None, _option("Workers. By default, one for each core.", metavar="N")]
Engine = Annotated[EngineName, _option("Both give the same results.", case_sensitive=False)]
Cluster = Annotated[str | None, _option("A Dask scheduler to run on.", metavar="ADDRESS")]

_OPTIONS = {
    "seed": (Seed, None),
    "jobs": (Jobs, None),
    "engine": (Engine, EngineName.FAST),
    "cluster": (Cluster, None),
}


def run_options(*only: str) -> Callable[[Command], Command]:
    """Give a command these options, or all four. It gets their values in its parameter `running`."""
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind)
        for name, (kind, default) in _OPTIONS.items()
        if name in only or not only
    ]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_options(**given: Any) -> None:
            running = {option.name: given.pop(option.name) for option in added}
            if "engine" in running:
                running["engine"] = running["engine"].value
            try:
                command(**given, running=running | {"progress": True})
            except KeyboardInterrupt as stop:
                say("; ".join(["interrupted", *getattr(stop, "__notes__", [])]), error=True)
                raise typer.Exit(INTERRUPTED) from None

        declared = inspect.signature(command).parameters.values()
        shown = [parameter for parameter in declared if parameter.name != "running"] + added
        with_options.__signature__ = inspect.Signature(shown)  # type: ignore[attr-defined]
        with_options.__annotations__ = {parameter.name: parameter.annotation for parameter in shown}
        return with_options

    return decorate
