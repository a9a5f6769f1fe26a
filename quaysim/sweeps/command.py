"""This is the command `experiment`."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import quaysim
from quaysim.base.errors import InputError
from quaysim.console import options
from quaysim.console.printing import say, show_findings, show_json, show_table
from quaysim.console.run_options import Running, run_options
from quaysim.terminal.study.unread import READ_BY_JOB, network_from

_MOST_CASES_PRINTED = 30


class JobName(StrEnum):
    SIMULATE = "simulate"
    CHECK = "check"
    CALIBRATE = "calibrate"
    TIMELINE = "timeline"


def _repeated(flag: str, form: str, help: str) -> Any:
    return typer.Option(flag, metavar=form, help=f"{help} Repeats.")


@run_options()
def experiment(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="A folder for the report and the finished runs.")
    ],
    study: options.StudyFile = None,
    job: Annotated[
        JobName | None,
        typer.Option(case_sensitive=False, help="What each run does. By default, simulate."),
    ] = None,
    vary: Annotated[
        list[str] | None,
        _repeated("--vary", "KEY=LIST", 'Values of a full grid, as in "ht.count=[12, 16]".'),
    ] = None,
    cases: Annotated[
        list[str] | None,
        _repeated("--case", "NAME=TABLE", 'A named case, as in "more={ht.count=21}".'),
    ] = None,
    samples: Annotated[
        int | None, options.count_option("Terminals to draw from the study's ranges, or from ours.")
    ] = None,
    replications: Annotated[
        int | None, options.count_option("Runs of each case. By default 10, or 1 in a sample.")
    ] = None,
    windows: Annotated[int | None, options.count_option("Windows in each run.")] = None,
    years: Annotated[
        float | None,
        typer.Option(metavar="Y", parser=options.number, help="Years in each run of a timeline."),
    ] = None,
    baseline: Annotated[
        str | None, typer.Option(metavar="CASE", help="The case to take differences from.")
    ] = None,
    measures: Annotated[
        list[str] | None, _repeated("--measure", "NAME", "A measure to print and draw.")
    ] = None,
    network: options.NetworkFile = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
    *,
    running: Running,
) -> None:
    """Run a job over a grid, named cases or plausible terminals, and compare them. It resumes."""
    from quaysim.sweeps import findings

    loaded = options.study_of(study, settings)
    reads = {*READ_BY_JOB[job or loaded.experiment.job], "experiment"}
    has_windows = "run.windows" in reads
    if windows:
        reads -= {"run.windows"}
    if network and "audit" in reads:
        reads = reads - {"network.reading", "availability.softness"} | {*network_from(network)}
    options.mention_unread(reads, settings)
    if has_windows and not loaded.experiment.windows:
        windows = options.windows_of(windows, None, settings, loaded)
    result = quaysim.experiment(
        loaded,
        job=job.value if job else None,
        vary=options.named_values(vary, "--vary", "KEY=[VALUE, VALUE]", list),
        cases=options.named_values(cases, "--case", "NAME={KEY=VALUE, KEY=VALUE}", dict),
        samples=samples,
        replications=replications,
        windows=windows,
        years=years,
        baseline=baseline,
        measures=measures or None,
        network=network,
        out=out,
        **running,
    )
    if as_json:
        show_json(json.loads((out / "summary.json").read_bytes()))
    else:
        say(f"{findings.extent(result)}.\n")
        for measure, rows in findings.by_measure(result).items():
            if len(rows) <= _MOST_CASES_PRINTED and not result.study.experiment.samples:
                title = f"{measure} ({rows['unit'].iloc[0]})"
                show_table(findings.estimates_as_text(rows, result.baseline), title)
        # The notes among the findings have just been printed on standard error.
        show_findings(result, but=result.notes)
        say(f"The report is {out / 'report.html'}")
    if not result.failures.empty:
        raise InputError(f"some runs failed, see {out / 'failures.csv'}; the others are reported")
