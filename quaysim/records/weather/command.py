"""The command `fit weather` prints the priors of a weather record."""

from pathlib import Path
from typing import Annotated

import typer

import quaysim
from quaysim.console import options
from quaysim.console.printing import by_node, say, show_json, show_table
from quaysim.terminal.study.unread import tables_input


def weather(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A weather service's file, or a plain table.")
    ],
    study: options.StudyFile = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="The first day.")
    ] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="DATE", help="The last day.")] = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    as_json: options.Json = False,
) -> None:
    """Turn a weather record into priors for wind, rain and visibility."""
    from quaysim.terminal.nodes import WEATHER

    loaded = options.study_of(study, settings, columns, reads=tables_input(weather=True))
    table = quaysim.fit_weather(file, loaded, start=start, end=end)
    priors, records = by_node(table), table.attrs["records"]
    if as_json:
        by_variable = {node: priors.get(node) for node in WEATHER}
        texts = {name: table.attrs[name] for name in ("understood", "joint_lines")}
        show_json({"records": records, **by_variable, **texts})
        return
    show_table(table, f"{records:,} records")
    say(f"For your study:\n\n{table.attrs['study_lines']}")
    if table.attrs["joint_lines"]:
        say(
            f"\n# With this table too, they are drawn together as they came.\n{table.attrs['joint_lines']}"
        )
