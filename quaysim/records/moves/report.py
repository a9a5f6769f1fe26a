"""A log beside its replays: in sentences, and as a report."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from quaysim.base.errors import listing
from quaysim.records.moves.log import MoveLog
from quaysim.records.moves.roster import GRID, Roster
from quaysim.records.moves.validation import MEANINGS
from quaysim.results.files import write_text
from quaysim.results.tables import write_tables
from quaysim.terminal.study.schema import Study

#: Two real shifts at one terminal were up to 0.12 apart, so a distance below this is small.
CLOSE = 0.1


def verdicts(measures: pd.DataFrame) -> pd.Series:
    words = pd.Series("differs", measures.index).mask(measures["ks"] < CLOSE, "close")
    return words.mask(measures["ks"] <= measures["ks_chance"], "matches").where(
        measures["n"] > 0, ""
    )


def findings(measures: pd.DataFrame, queues: pd.DataFrame, clock: str) -> list[str]:
    known = measures[measures["n"] > 0].assign(verdict=verdicts(measures))
    names = known.groupby("verdict")["measure"].agg(listing)
    sentences = [
        text.format(names[verdict])
        for verdict, text in (
            ("matches", "The log matches the replays, within chance, in {}."),
            (
                "close",
                f"It is within a distance of {CLOSE} of them, though beyond chance, in {{}}.",
            ),
        )
        if verdict in names
    ]
    for row in known[known["verdict"] == "differs"].to_dict("records"):
        sentences.append(
            f"It differs in {row['measure']}, by a distance of {row['ks']:.2f}: the real mean is "
            f"{row['real_mean']:.1f}, and the simulated {row['simulated_mean']:.1f}."
        )
    if len(queues) > 1:
        first, last = queues.iloc[0], queues.iloc[min(len(queues), 4) - 1]
        slopes = (last - first) / (last["ahead"] - first["ahead"])
        sentences.append(
            f"Each vehicle already bound for a yard crane adds {slopes['real']:.1f} minutes to the "
            f"next one's trip in the log, and {slopes['simulated']:.1f} in the replays."
        )
    if lacking := measures.loc[measures["n"] == 0, "measure"].tolist():
        sentences.append(f"The log cannot show {listing(lacking)}.")
    if clock == "at_stack":
        sentences.append(
            "It has no times at the quay, so on both sides gaps and turns are taken at the stack."
        )
    return [*sentences, "Nothing about failures, maintenance or weather is tested by a move log."]


def figures(
    roster: Roster, measures: pd.DataFrame, distributions: pd.DataFrame, queues: pd.DataFrame
) -> dict[str, Any]:
    from quaysim.records.moves import figures as draw  # loads matplotlib

    drawn = {"roster": draw.roster(roster)}
    for name, fitted in (("fitted", True), ("others", False)):
        if len(own := measures[(measures["fitted"] == fitted) & (measures["n"] > 0)]):
            drawn[name] = draw.distributions(own, distributions)
    if len(queues) > 1:
        drawn["queues"] = draw.queues(queues)
    return drawn


def write_validation(
    folder: Path,
    log: MoveLog,
    study: Study,
    drawings: Mapping[str, bytes],
    *,
    replications: int,
    measures: pd.DataFrame,
    distributions: pd.DataFrame,
    queues: pd.DataFrame,
    findings: list[str],
) -> None:
    from quaysim.results.pages import render  # loads jinja2

    write_tables(folder, {"measures": measures, "distributions": distributions, "queues": queues})
    page = render(
        __package__,
        "validation.html",
        drawings,
        log=log,
        name=Path(log.source).name,
        seed=study.run.seed,
        replications=replications,
        findings=findings,
        rows=measures.assign(verdict=verdicts(measures)).query("n > 0").to_dict("records"),
        meanings=MEANINGS,
        close=CLOSE,
        grid=GRID,
    )
    write_text(folder / "report.html", page)
