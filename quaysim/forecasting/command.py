"""This is the command `forecast`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import quaysim
from quaysim.base.formats import with_interval
from quaysim.console import options
from quaysim.console.printing import say, show_findings, show_json, show_table
from quaysim.console.run_options import Running, run_options
from quaysim.terminal.study.unread import POWER_KEYS, tables_input

if TYPE_CHECKING:
    from quaysim.forecasting.result import Forecast

_READS = ("terminal", "run.seed", "run", "cuts", "timeline", "audit.tolerance", *POWER_KEYS)


def _file_option(help: str) -> Any:
    return typer.Option(metavar="FILE", help=help)


@run_options()
def forecast(
    study: options.StudyFile = None,
    now: Annotated[Path | None, _file_option("The terminal's state, as TOML.")] = None,
    history: Annotated[Path | None, _file_option("Past shifts, to go on from and test on.")] = None,
    calls: Annotated[Path | None, _file_option("The calls that are expected.")] = None,
    weather: Annotated[
        Path | None, _file_option("A forecast: measurements, states or probabilities.")
    ] = None,
    shifts: Annotated[int, options.count_option("Shifts to forecast.")] = 3,
    option: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=TABLE",
            help='Something to compare, as in "faster={qc2.sooner_hours=4}". Repeats.',
        ),
    ] = None,
    network: Annotated[
        Path | None, _file_option("The dynamic.bif of an earlier forecast. Nothing is simulated.")
    ] = None,
    futures: Annotated[
        int | None, options.count_option("Futures to simulate: 500, or with --network, none.")
    ] = None,
    years: Annotated[
        float | None,
        typer.Option(
            metavar="Y",
            parser=options.number,
            help="Years to fit the network to; 0 for no network.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder for the page and the tables.")
    ] = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    as_json: options.Json = False,
    *,
    running: Running,
) -> None:
    """Forecast the next shifts and the vessels' times, by simulation and by a dynamic network."""
    reads = [*_READS, "input.timezone", "input.date_order"]
    reads += tables_input(weather=weather) if history or calls or weather else []
    result = quaysim.forecast(
        options.study_of(study, settings, columns, reads=reads),
        now=now,
        history=history,
        calls=calls,
        weather=weather,
        shifts=shifts,
        options=options.named_values(option, "--option", "NAME={KEY=VALUE, KEY=VALUE}", dict),
        network=network,
        futures=futures,
        years=years,
        out=out,
        **running,
    )
    if as_json:
        show_json(result.summary())
        return
    _show_tables(result)
    show_findings(result)
    say(f"The page is {out / 'report.html'}" if out else "Add --out DIR to write the page.")


def _show_tables(result: "Forecast") -> None:
    from quaysim.forecasting.findings import when, worth_showing

    def times(table: Any, *names: str) -> dict[str, list[str]]:
        return {name: [when(moment, result.time) for moment in table[name]] for name in names}

    chances = ["worked", *result.study.states["total_delay"]]
    shifts = worth_showing(result.shifts).sort_values("ahead", kind="stable")
    shown = shifts.filter(["start", "model", *chances, "margin", "moves"])
    formats = dict.fromkeys([*chances, "margin"], ".0%") | {"moves": ",.0f"}
    show_table(shown.assign(**times(shifts, "start")), "Total delay by shift", formats)
    if result.vessels is not None and len(result.vessels):
        names = ["berthed_50", "departed_10", "departed_50", "departed_90"]
        shown = result.vessels[["vessel", "status"]].assign(**times(result.vessels, *names))
        shown.loc[shown["status"] == "alongside", "berthed_50"] = ""
        show_table(shown, "Vessels")
    if result.options is not None:
        rows = result.options[result.options["vessel"] == ""]
        shown = rows[["option", "measure", "baseline"]].copy()
        texts = [with_interval(*row) for row in rows[["change", "low", "high"]].to_numpy()]
        shown[["change", "95% interval"]] = texts
        show_table(shown, "Options", {"baseline": ",.1f"})
