"""These are the commands `calibrate`, `check` and `compare`."""

import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import quaysim
from quaysim.console import options
from quaysim.console.networks import say_which_answered
from quaysim.console.printing import say, show_findings, show_json, show_table
from quaysim.console.run_options import Running, run_options
from quaysim.terminal.study.unread import (
    AUDIT_MEASURES,
    NOT_FOR_RECORDS,
    SIMULATION,
    counted,
    for_shifts,
    network_from,
    tables_input,
)

if TYPE_CHECKING:
    import pandas as pd

_REJECTED_EXIT_CODE = 1

Data = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Your own windows or shifts, in place of the simulation."),
]
Windows = Annotated[int | None, options.count_option("Windows to fit on, in place of run.windows.")]


@run_options()
def calibrate(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="A folder for the report and its files.")
    ],
    study: options.StudyFile = None,
    weather: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A weather record, for the priors.")
    ] = None,
    data: Data = None,
    network: options.NetworkFile = None,
    windows: Windows = None,
    leave_out_records: Annotated[
        bool,
        typer.Option("--leave-out-records", help="Keep the rows of --data out of the report."),
    ] = False,
    settings: options.Settings = None,
    columns: options.Columns = None,
    as_json: options.Json = False,
    *,
    running: Running,
) -> None:
    """Audit the expert tables, fit better ones, compare, and write a report."""
    reads = [*network_from(network), "run.seed", "cuts", "audit", "scenario"]
    reads += ["terminal", *tables_input(weather=weather)] if data or weather else []
    reads += ["weather.record"] if weather else []
    reads += NOT_FOR_RECORDS if data else []
    reads += [] if data else [*SIMULATION, *counted(windows), "run.scenario_windows"]
    result = quaysim.calibrate(
        options.study_of(study, settings, columns, reads=reads),
        out=out,
        weather=weather,
        leave_out_records=leave_out_records,
        data=data,
        network=network,
        windows=windows,
        **running,
    )
    if as_json:
        show_json(json.loads((out / "summary.json").read_bytes()))
        return
    show_findings(result)
    say(f"The report is {out / 'report.html'}")


@run_options()
def check(
    study: options.StudyFile = None,
    data: Data = None,
    network: options.NetworkFile = None,
    windows: Windows = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 1 if any row is rejected.")
    ] = False,
    settings: options.Settings = None,
    columns: options.Columns = None,
    as_json: options.Json = False,
    *,
    running: Running,
) -> None:
    """Give a verdict, an interval and an impact for every assumed row."""
    reads = [*network_from(network), "audit", "not audit.extra_parents", "not audit.prior_windows"]
    reads += (
        ["terminal", "cuts", *tables_input(), *NOT_FOR_RECORDS]
        if data
        else [*SIMULATION, *counted(windows)]
    )
    loaded = options.study_of(study, settings, columns, reads=reads)
    audit = quaysim.check(loaded, data=data, network=network, windows=windows, **running)
    if as_json:
        show_json({"rows": audit, **audit.attrs})
    else:
        _show_audit(audit)
    if strict and (audit["verdict"] == "rejected").any():
        raise typer.Exit(_REJECTED_EXIT_CODE)


@run_options()
def compare(
    study: options.StudyFile = None,
    given: options.Given = None,
    do: options.Do = None,
    data: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Real shifts, in place of the simulation.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="With --data, a folder for the report.")
    ] = None,
    network: options.NetworkFile = None,
    windows: Annotated[int | None, options.count_option("Windows for each scenario.")] = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    as_json: options.Json = False,
    *,
    running: Running,
) -> None:
    """Set the network beside the simulation, or score it on real shifts."""
    reads = [*network_from(network), *SIMULATION, *AUDIT_MEASURES]
    reads += [] if given or do else ["scenario"]
    reads += counted(windows, "run.scenario_windows")
    table = quaysim.compare(
        options.study_of(study, settings, columns, reads=for_shifts(network) if data else reads),
        data=data,
        out=out,
        given=options.evidence(given) or None,
        do=options.evidence(do, "--do"),
        network=network,
        windows=windows,
        **running,
    )
    if isinstance(table, quaysim.Scorecard):
        _show_scorecard(table, out, as_json)
    elif as_json:
        show_json({"rows": table, "findings": table.attrs["findings"]})
    else:
        for name, rows in table.groupby("scenario", sort=False):
            _show_scenario(str(name), rows)
        for sentence in table.attrs["findings"]:
            say(sentence)
    say_which_answered(network, study, as_json)


def _show_audit(audit: "pd.DataFrame") -> None:
    from quaysim.results.meanings import condition  # `--help` should not wait for this.

    sentences, audit = audit.attrs["findings"], audit.copy()
    audit.attrs = {}  # pandas would copy them at every step.
    intervals = zip(audit["tv_low"], audit["tv_high"], strict=True)
    readings = zip(audit["readings"], audit["readings_together"], strict=True)
    audit = audit.assign(
        row=list(map(condition, audit["parents"])),
        basis=audit["basis"].fillna(audit["support"]),
        interval=["" if math.isnan(low) else f"{low:.2f}-{high:.2f}" for low, high in intervals],
        changes_under=[(" + " if both else ", ").join(names) for names, both in readings],
    )
    columns = ["row", "verdict", "basis", "n", "tv", "interval", "impact", "changes_under"]
    if not any(audit["changes_under"]):
        columns.pop()
    for node, rows in audit.groupby("node", sort=False):
        show_table(rows[columns], f"Rows of {node}", {"n": ",.0f", "tv": ".2f", "impact": "+z.3f"})
    if not (undecided := audit[audit["verdict"] == "undecided"]).empty:
        title = "About how many more windows in all would settle each undecided row"
        show_table(undecided[["node", "row", "more_windows"]], title, {"more_windows": ",.0f"})
    say("\n".join(f"- {sentence}" for sentence in sentences))


def _show_scorecard(card: "quaysim.Scorecard", out: Path | None, as_json: bool) -> None:
    if as_json:
        show_json(card.summary())
        return
    chances = card.chances.drop(columns=["observed_low", "observed_high"])
    formats = dict.fromkeys(("predicted", "observed"), ".0%")
    formats |= dict.fromkeys(("difference", "difference_low", "difference_high"), "+z.0%")
    show_table(chances, "Predicted against observed", formats)
    formats = dict.fromkeys(("skill", "skill_low", "skill_high"), "z.0%")
    show_table(
        card.skill[["node", "shifts", *formats, "verdict"]], "Skill over the base rate", formats
    )
    show_findings(card)
    say(
        f"The report is {out / 'report.html'}"
        if out
        else "Add --out DIR for a reliability diagram."
    )


def _show_scenario(name: str, rows: "pd.DataFrame") -> None:
    by_node, distances = rows.groupby("node", sort=False), ["tv", "tv_low", "tv_high"]
    shown = by_node[["network", "simulated"]].agg(_probabilities)
    shown[distances] = by_node[["tv_network", "tv_network_low", "tv_network_high"]].first()
    states = ", or ".join(by_node["state"].agg(" / ".join).unique())
    title = f"{name} ({rows['n'].iloc[0]:,.0f} windows; {states})"
    show_table(shown.reset_index(), title, dict.fromkeys(distances, ".3f"))


def _probabilities(values: Iterable[float]) -> str:
    return " / ".join(f"{p:.2f}" for p in values if not math.isnan(p))
