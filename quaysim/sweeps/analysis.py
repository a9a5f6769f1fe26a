"""The outcomes of an experiment's runs are turned into its tables here."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from quaysim.base.errors import InputError, listing, notify, quoted
from quaysim.sim.timeline import estimates as timeline_estimates
from quaysim.sweeps.design import Case, Design
from quaysim.sweeps.influence import FEWEST_TERMINALS, influences, verdicts_of
from quaysim.sweeps.jobs import JOBS, AuditRow, Outcome
from quaysim.sweeps.measures import select_measures
from quaysim.sweeps.paired import estimates_of
from quaysim.terminal.study.dotted import within
from quaysim.terminal.study.schema import Study

#: These keys change how long a call's plain lifts take, beyond which a timeline counts delay.
_PLAIN_WORK = ("qc.count", "qc.moves_per_hour", "qc.pause", "qc.paired", "qc.loading", "qc.groups")
_PLAIN_WORK_OF_CALLS = (
    *("timeline.berths", "timeline.cranes", "timeline.containers", "timeline.loads"),
    *("timeline.before_lifts_hours", "timeline.after_lifts_hours"),
)
#: A case without some mechanism has none of its part of these families, each given with its sum.
_FAMILIES_THAT_ADD_UP = {
    "mean_delay_hours_by_cause": "mean_delay_hours",
    "cost_per_year": "cost_per_year.total",
}


@dataclass(frozen=True, eq=False)
class ExperimentTables:
    """This holds the fields of the public `Experiment`, which describes them."""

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
    _design: Design
    _on_alternatives: tuple[str, ...] = ()


def analyse(
    study: Study, design: Design, outcomes: Sequence[Sequence[Outcome]], reference: float | None
) -> ExperimentTables:
    """Compare the cases. The `outcomes` are listed by case, and then by replication."""
    names = [case.name for case in design.cases]
    numbered = [
        (name, number, outcome)
        for name, case_outcomes in zip(names, outcomes, strict=True)
        for number, outcome in enumerate(case_outcomes, 1)
    ]
    failed = [(name, number, outcome.error) for name, number, outcome in numbered if outcome.error]
    first_failure = f"in case {quoted(failed[0][0], 200)}: {failed[0][2]}" if failed else ""
    if len(failed) == len(numbered):
        raise InputError(f"every run failed; {first_failure}")
    rows = pd.DataFrame([{"case": c, "replication": n, **run.measures} for c, n, run in numbered])
    if "mean_delay_hours" in rows:  # A case without closures, say, loses no time to them.
        for family, whole in _FAMILIES_THAT_ADD_UP.items():
            parts = rows.filter(like=f"{family}.").columns
            rows[parts] = rows[parts].fillna(0).where(rows[whole].notna(), axis="index")
    runs, measures = design.table.merge(rows, on="case"), list(rows.columns[2:])
    audits = pd.DataFrame(
        [(name, number, *row) for name, number, outcome in numbered for row in outcome.audit],
        columns=["case", "replication", *AuditRow._fields],
    )
    estimates = estimates_of(design, runs, measures)
    notes = [*_cautions(study, design), *_notes_of_cases(design.cases, outcomes)]
    if failed:
        notes.append(f"{len(failed):,} of {len(numbered):,} runs failed, first {first_failure}")
    main = JOBS[study.experiment.job].main_measures
    try:
        shown = select_measures(study.experiment.measures or main, measures)
    except InputError as error:  # This is no reason to lose the runs.
        shown = select_measures(main, measures)
        notes.append(f"the job's main measures are shown, since it has an {error}")
    for note in notes:
        notify(note)
    return ExperimentTables(
        study=study,
        runs=runs,
        estimates=estimates,
        verdicts=verdicts_of(audits, names, design.sample),
        audits=audits,
        influences=influences(design.sample, estimates),
        failures=pd.DataFrame(failed, columns=["case", "replication", "error"]),
        baseline=design.baseline,
        reference=reference,
        measures=shown,
        notes=notes,
        _design=design,
    )


def _cautions(study: Study, design: Design) -> Iterator[str]:
    plan = study.experiment
    if plan.replications == 1 and design.sample is None:
        yield "one replication gives no intervals, and no best case; add --replications"
    if 0 < plan.samples < FEWEST_TERMINALS:
        yield f"it takes at least {FEWEST_TERMINALS} samples to say which inputs matter"
    keys = [key for key in design.keys if within(key, _PLAIN_WORK + _PLAIN_WORK_OF_CALLS)]
    if keys and plan.job == "timeline":
        yield (
            f"{listing(keys, 4)}: changes a call's plain work, and a timeline counts only the rest as "
            "delay and as the cost of lost work; compare these cases by mean_stay_hours"
        )


def _notes_of_cases(cases: Sequence[Case], outcomes: Sequence[Sequence[Outcome]]) -> Iterator[str]:
    """Yield each kind of note once. Notes of one kind differ only in their numbers."""
    kinds: dict[str, dict[str, str]] = defaultdict(dict)
    for case, runs in zip(cases, outcomes, strict=True):
        notes = [note for run in runs for note in run.notes]
        for note in [*notes, *_timeline_warnings(case, runs)]:
            kinds["".join(filter(str.isalpha, note))].setdefault(case.name, note)
    for by_case in kinds.values():
        (name, note), *others = by_case.items()
        if len(by_case) == len(cases) and len(set(by_case.values())) == 1:
            yield note
        else:
            more = f" (and likewise {len(others):,} more)" if others else ""
            yield f"case {quoted(name, 200)}{more}: {note}"


def _timeline_warnings(case: Case, outcomes: Sequence[Outcome]) -> Iterator[str]:
    if parts := [pd.DataFrame(outcome.totals) for outcome in outcomes if outcome.totals]:
        totals = pd.concat(parts, ignore_index=True)
        means = timeline_estimates.estimates(case.study, totals)
        yield from timeline_estimates.reasons_for_caution(case.study, totals, means)
