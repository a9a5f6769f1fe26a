"""The command experiment."""

import json
import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import quaysim
from quaysim.base.errors import InputError, quoted
from quaysim.console import options as o
from quaysim.console.printing import say, show_json, show_table
from quaysim.console.run_options import Running, run_options
from quaysim.terminal.study.unread import PARTS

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
        Path,
        typer.Option("--out", metavar="DIR", help="A folder for the report and the finished runs."),
    ],
    study: o.StudyFile = None,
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
        int | None, o.count_option("Terminals to draw from the study's ranges, or from ours.")
    ] = None,
    replications: Annotated[
        int | None, o.count_option("Runs of each case. By default 10, or 1 in a sample.")
    ] = None,
    windows: Annotated[int | None, o.count_option("Windows in each run.")] = None,
    years: Annotated[
        float | None,
        typer.Option(metavar="Y", parser=o.number, help="Years in each run of a timeline."),
    ] = None,
    baseline: Annotated[
        str | None, typer.Option(metavar="CASE", help="The case to take differences from.")
    ] = None,
    measures: Annotated[
        list[str] | None, _repeated("--measure", "NAME", "A measure to print and draw.")
    ] = None,
    network: o.NetworkFile = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
    *,
    running: Running,
) -> None:
    """Run a job over a grid, named cases or plausible terminals, and compare them. It resumes."""
    from quaysim.sweeps import findings as words
    from quaysim.sweeps.jobs import JOBS

    loaded = o.study_of(study, settings)
    kind = JOBS[job.value if job else loaded.experiment.job]
    unread = {*kind.unread, *["run.windows"] * bool(windows)} - {"experiment"}
    if network and kind.audits:
        unread = unread - {"input"} | {"network.reading"}
    o.mention_unread(["terminal", *(part for part in PARTS if part not in unread)], settings)
    if kind.windows and not loaded.experiment.windows:
        windows = o.windows_of(windows, None, settings, loaded)
    result = quaysim.experiment(
        loaded,
        job=job.value if job else None,
        vary=_parsed(vary, "--vary", "KEY=[VALUE, VALUE]", list),
        cases=_parsed(cases, "--case", "NAME={KEY=VALUE, KEY=VALUE}", dict),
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
        say(f"{words.extent(result)}.\n")
        for measure, rows in words.by_measure(result).items():
            if len(rows) <= _MOST_CASES_PRINTED and not result.study.experiment.samples:
                title = f"{measure} ({rows['unit'].iloc[0]})"
                show_table(words.readable(rows, result.baseline), title)
        for sentence in words.findings(result):
            say(f"- {sentence}")
        say(f"\nThe report is {out / 'report.html'}")
    if not result.failures.empty:
        raise InputError(f"some runs failed, see {out / 'failures.csv'}; the others are reported")


def _parsed(texts: list[str] | None, option: str, form: str, kind: type) -> dict[str, Any] | None:
    from quaysim.reading.toml import parse_value

    found: dict[str, Any] = {}
    for name, text in o.pairs(texts, option, form):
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
    """Words need none, as with --set. A shell has often taken them away."""
    return re.sub(r"(?<=[\[,=])\s*([^\W\d][\w-]*)\s*(?=[,\]}])", r'"\1"', text)
