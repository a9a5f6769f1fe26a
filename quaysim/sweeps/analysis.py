"""From the outcomes of the runs to the tables of an experiment."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from quaysim.base.errors import InputError, listing, notify, quoted
from quaysim.results.result import Result
from quaysim.sim.timeline import estimates as of_timelines
from quaysim.sweeps.design import Case, Design
from quaysim.sweeps.influence import FEWEST_TERMINALS, influences, verdicts_of
from quaysim.sweeps.jobs import JOBS, Judged, Outcome
from quaysim.sweeps.measures import chosen
from quaysim.sweeps.paired import estimates_of
from quaysim.terminal.study.dotted import within
from quaysim.terminal.study.schema import Study

#: Keys that change how long a call's plain lifts take, beyond which a timeline counts delay.
_PLAIN_WORK = ("qc.count", "qc.moves_per_hour", "qc.pause", "qc.paired", "qc.groups")
_PLAIN_WORK_OF_CALLS = ("timeline.berths", "timeline.containers", "timeline.loads")


@dataclass(frozen=True, eq=False)
class Experiment(Result):
    """The result of `quaysim.experiment`. A table that does not apply is empty.

    Attributes:
        study: The study as it was run. Its `experiment` table repeats the whole experiment.
        runs: A row for each case and replication: `case`, the varied keys, `replication` and the
            measures, which are empty for a run that failed.
        estimates: A row for each measure and case: the `mean` from `low` to `high`, the paired
            `difference` from the baseline with its own interval, and whether it is `among_best`.
        verdicts: For check and calibrate, the share of cases in which each expert row got each
            verdict, and in a sample the input that it is `decided_by`.
        audits: For check and calibrate, each row's verdict in each run.
        influences: In a sample, the share of each measure's variance that each input explains.
        failures: A row for each run that failed, with its `error`.
        baseline: The name of the case that the differences are from.
        reference: The moves an hour of the undisturbed study, against which every case's
            `total_delay` is taken. None for a timeline.
        measures: Those that are printed and drawn.
        notes: Reasons for care, which were also issued as warnings.
    """

    study: Study
    runs: pd.DataFrame
    estimates: pd.DataFrame
    verdicts: pd.DataFrame
    audits: pd.DataFrame
    influences: pd.DataFrame
    failures: pd.DataFrame
    baseline: str
    reference: float | None
    measures: list[str]
    notes: list[str]
    _design: Design  # for the report

    def __repr__(self) -> str:
        wanted, cases = self.study.experiment, len(self._design.cases)
        return f"<Experiment: {wanted.job}, {cases:,} cases, {wanted.replications:,} replications>"


def results_of(
    study: Study, design: Design, outcomes: Sequence[Sequence[Outcome]], reference: float | None
) -> Experiment:
    """`outcomes` are by case, and then by replication."""
    names = [case.name for case in design.cases]
    listed = [
        (name, number, outcome)
        for name, own in zip(names, outcomes, strict=True)
        for number, outcome in enumerate(own, 1)
    ]
    failed = [(name, number, outcome.error) for name, number, outcome in listed if outcome.error]
    if len(failed) == len(listed):
        raise InputError(f"every run failed; in case {quoted(failed[0][0], 200)}: {failed[0][2]}")
    rows = pd.DataFrame([{"case": c, "replication": n, **o.measures} for c, n, o in listed])
    runs, measures = design.table.merge(rows, on="case"), list(rows.columns[2:])
    audits = pd.DataFrame(
        [(name, number, *row) for name, number, outcome in listed for row in outcome.audit],
        columns=["case", "replication", *Judged._fields],
    )
    estimates = estimates_of(design, runs, measures)
    notes = [*_cautions(study, design), *_notes_of_cases(design.cases, outcomes)]
    if failed:
        notes.append(
            f"{len(failed):,} of {len(listed):,} runs failed, first in case "
            f"{quoted(failed[0][0], 200)}: {failed[0][2]}"
        )
    main = JOBS[study.experiment.job].main
    try:
        shown = chosen(study.experiment.measures or main, measures)
    except InputError as error:  # no reason to lose the runs
        shown = chosen(main, measures)
        notes.append(f"the job's main measures are shown, since it has an {error}")
    for note in notes:
        notify(note)
    return Experiment(
        study,
        runs,
        estimates,
        verdicts_of(audits, names, design.sample),
        audits,
        influences(design.sample, estimates),
        pd.DataFrame(failed, columns=["case", "replication", "error"]),
        design.baseline,
        reference,
        shown,
        notes,
        design,
    )


def _cautions(study: Study, design: Design) -> Iterator[str]:
    wanted = study.experiment
    if wanted.replications == 1 and design.sample is None:
        yield "one replication gives no intervals, and no best case; add --replications"
    if 0 < wanted.samples < FEWEST_TERMINALS:
        yield f"it takes at least {FEWEST_TERMINALS} samples to say which inputs matter"
    own = [key for key in design.keys if within(key, _PLAIN_WORK + _PLAIN_WORK_OF_CALLS)]
    if own and wanted.job == "timeline":
        yield (
            f"{listing(own, 4)}: changes a call's plain work, and a timeline counts only the rest as "
            "delay and as the cost of lost work; compare these cases by mean_stay_hours"
        )


def _notes_of_cases(cases: Sequence[Case], outcomes: Sequence[Sequence[Outcome]]) -> Iterator[str]:
    """Each kind of note once. Those of one kind differ only in their numbers."""
    kinds: dict[str, dict[str, str]] = defaultdict(dict)
    for case, own in zip(cases, outcomes, strict=True):
        for note in [*(note for outcome in own for note in outcome.notes), *_doubts(case, own)]:
            kinds["".join(filter(str.isalpha, note))].setdefault(case.name, note)
    for by_case in kinds.values():
        (name, note), *others = by_case.items()
        if len(by_case) == len(cases) and len(set(by_case.values())) == 1:
            yield note
        else:
            more = f" (and likewise {len(others):,} more)" if others else ""
            yield f"case {quoted(name, 200)}{more}: {note}"


def _doubts(case: Case, outcomes: Sequence[Outcome]) -> Iterator[str]:
    if parts := [pd.DataFrame(outcome.totals) for outcome in outcomes if outcome.totals]:
        totals = pd.concat(parts, ignore_index=True)
        yield from of_timelines.doubts(
            case.study, totals, of_timelines.estimates(case.study, totals)
        )
