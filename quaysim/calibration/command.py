"""The commands calibrate, check and compare."""

import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

import quaysim
from quaysim.console import options as o
from quaysim.console.printing import say, show_json, show_table
from quaysim.console.run_options import Running, run_options
from quaysim.terminal.study.unread import SIMULATION, counted, network_from

REJECTED = 1

Data = Annotated[
    Path | None,
    typer.Option(
        "--data", metavar="FILE", help="Your own table of windows, in place of the simulation."
    ),
]
Windows = Annotated[int | None, o.count_option("Windows to fit on, in place of run.windows.")]


@run_options()
def calibrate(
    out: Annotated[
        Path, typer.Option("--out", metavar="DIR", help="A folder for the report and its files.")
    ],
    study: o.StudyFile = None,
    weather: Annotated[
        Path | None,
        typer.Option("--weather", metavar="FILE", help="A weather record, for the priors."),
    ] = None,
    data: Data = None,
    network: o.NetworkFile = None,
    windows: Windows = None,
    leave_out_records: Annotated[
        bool,
        typer.Option("--leave-out-records", help="Keep the rows of --data out of the report."),
    ] = False,
    settings: o.Settings = None,
    columns: o.Columns = None,
    as_json: o.Json = False,
    *,
    running: Running,
) -> None:
    """Audit the expert tables, fit better ones, compare, and write a report."""
    from quaysim.calibration.findings import findings

    reads = [*network_from(network), "run.seed", "cuts", "audit", "scenario"]
    reads += ["input"] if data or weather else []
    reads += [] if data else [*SIMULATION, *counted(windows), "run.scenario_windows"]
    result = quaysim.calibrate(
        o.study_of(study, settings, columns, reads=reads),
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
    for sentence in findings(result):
        say(f"- {sentence}")
    say(f"\nThe report is {out / 'report.html'}")
    if data and not leave_out_records:
        say("It holds some of your records. To share it without them, add --leave-out-records.")


@run_options()
def check(
    study: o.StudyFile = None,
    data: Data = None,
    network: o.NetworkFile = None,
    windows: Windows = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 1 if any row is rejected.")
    ] = False,
    settings: o.Settings = None,
    columns: o.Columns = None,
    as_json: o.Json = False,
    *,
    running: Running,
) -> None:
    """Give a verdict, an interval and an impact for every assumed row."""
    from quaysim.calibration.findings import verdict_counts
    from quaysim.results.meanings import condition, stated

    reads = [*network_from(network), "cuts", "audit"]
    reads += ["input"] if data else [*SIMULATION, *counted(windows)]
    audit = quaysim.check(
        o.study_of(study, settings, columns, reads=reads),
        data=data,
        network=network,
        windows=windows,
        **running,
    )
    if as_json:
        show_json({"rows": audit})
    else:
        intervals = zip(audit["tv_low"], audit["tv_high"], strict=True)
        shown = audit.assign(
            row=[
                condition(parents, names=False).replace(" · ", " ") for parents in audit["parents"]
            ],
            interval=[
                "" if math.isnan(low) else f"{low:.2f}-{high:.2f}" for low, high in intervals
            ],
        )[["node", "row", "verdict", "n", "tv", "interval", "impact", "survives"]]
        show_table(shown, formats={"n": ",.0f", "tv": ".2f", "impact": "+z.3f"})
        for node, rows in audit.groupby("node", sort=False)["parents"]:
            if len(parents := stated(max(rows, key=len))) > 1:
                say(f"Rows of {node}: {' '.join(parents)}")
        say(verdict_counts(audit))
        if not (undecided := shown[audit["verdict"] == "undecided"]).empty:
            show_table(
                undecided[["node", "row"]].assign(more_windows=audit["more_windows"]),
                "About how many more windows in all would settle each undecided row",
                {"more_windows": ",.0f"},
            )
    if strict and (audit["verdict"] == "rejected").any():
        raise typer.Exit(REJECTED)


@run_options()
def compare(
    study: o.StudyFile = None,
    given: o.Given = None,
    network: o.NetworkFile = None,
    windows: Annotated[int | None, o.count_option("Windows for each scenario.")] = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
    *,
    running: Running,
) -> None:
    """Set the network beside the simulation, under your evidence or in every scenario."""
    reads = [*network_from(network), *SIMULATION, "audit", *([] if given else ["scenario"])]
    table = quaysim.compare(
        o.study_of(study, settings, reads=[*reads, *counted(windows, "run.scenario_windows")]),
        given=o.evidence(given) or None,
        network=network,
        windows=windows,
        **running,
    )
    if as_json:
        show_json({"rows": table})
        return
    for name, rows in table.groupby("scenario", sort=False):
        by_node = rows.groupby("node", sort=False)
        shown = by_node[["network", "simulated"]].agg(_shares)
        shown[["tv", "tv_low", "tv_high"]] = by_node[
            ["tv_network", "tv_network_low", "tv_network_high"]
        ].first()
        count = f"{rows['n'].iloc[0]:,.0f} windows" + (
            "" if rows["enough"].all() else ", too few to judge by"
        )
        states = dict.fromkeys(by_node["state"].agg(" / ".join))
        title = f"{name} ({count}; {', or '.join(states)})"
        show_table(shown.reset_index(), title, dict.fromkeys(["tv", "tv_low", "tv_high"], ".3f"))


def _shares(chances: Iterable[float]) -> str:
    return " / ".join(f"{p:.2f}" for p in chances if not math.isnan(p))
