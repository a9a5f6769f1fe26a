"""An experiment's cases are a grid, named cases or a sample. All are validated before any runs."""

import contextlib
import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from quaysim.base.errors import InputError, notify, quoted
from quaysim.reading.names import match
from quaysim.sweeps.keys import Tables, checked_changes, text_of
from quaysim.sweeps.ranges import TerminalSample, default_ranges, draw_sample
from quaysim.terminal.study.dotted import value_at, within
from quaysim.terminal.study.experiment import MAX_CASES
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.schema import Study, default_study

DEFAULT_SAMPLES = 100


@dataclass(frozen=True, eq=False)
class Case:
    """This is one of the studies that are compared, with the changes that made it."""

    name: str
    changes: Mapping[str, Any]
    study: Study


@dataclass(frozen=True, eq=False)
class Design:
    """This lists the cases of an experiment, and says how they are arranged."""

    cases: list[Case]
    baseline: str
    #: This has a row for each case: `case`, and the value of every key that any case changes.
    table: pd.DataFrame
    #: This has a column for each axis of a grid. Named cases are one more, called `case`.
    grid: pd.DataFrame
    sample: TerminalSample | None

    @property
    def keys(self) -> list[str]:
        return list(self.table.columns[1:])


def with_sample_settled(study: Study) -> Study:
    """Ranges are sampled if that is asked for, or if nothing else is. Those used are spelled out."""
    plan = study.experiment
    if plan.samples and (plan.vary or plan.cases):
        raise InputError(
            "experiment: found samples beside vary or cases, expected either a sample of ranges or "
            "listed cases; to hold a key fixed in a sample, give it a range with equal ends"
        )
    if plan.samples and not plan.ranges:
        ranges = {key: entry["range"] for key, entry in default_ranges().items()}
        return load_study(study, {"experiment.ranges": ranges})
    if plan.ranges and not (plan.samples or plan.vary or plan.cases):
        return load_study(study, {"experiment.samples": DEFAULT_SAMPLES})
    return study


def design_of(study: Study) -> Design:
    """Return the cases of `study.experiment`, each a study without an experiment of its own."""
    plan, tables = study.experiment, study.model_dump(mode="json")
    base = study.model_copy(update={"experiment": default_study().experiment})
    vary = checked_changes(plan.vary, tables, "experiment.vary")
    sample, grid = None, pd.DataFrame()
    if plan.samples:
        sample = draw_sample(plan.ranges, plan.samples, study.run.seed, tables)
        listed = [(f"terminal {n}", changes) for n, changes in enumerate(sample.changes, 1)]
    else:
        listed = _crossed(plan.cases, vary, tables)
    cases = [_case(name, changes, base) for name, changes in _with_unique_names(listed)]
    keys = list(dict.fromkeys(key for case in cases for key in case.changes))
    table = pd.DataFrame([_row(case, keys) for case in cases])
    if sample is None:
        grid = table[list(vary)].copy()
        if plan.cases:
            grid["case"] = pd.Index(list(plan.cases)).repeat(len(cases) // len(plan.cases))
    unchanged = (case for case in cases if case.study == base)
    baseline = plan.baseline or next(unchanged, cases[0]).name
    baseline = match(baseline, [case.name for case in cases], "baseline")
    if len(cases) == 1 and not keys:
        notify("nothing is varied, so the one case is the study; see --vary, --case and --samples")
    return Design(cases, baseline, table, grid, sample)


def _crossed(
    named: Mapping[str, Mapping[str, Any]], vary: Mapping[str, list[Any]], tables: Tables
) -> list[tuple[str, dict[str, Any]]]:
    """Return each named case at each point of the grid."""
    if (count := max(len(named), 1) * math.prod(map(len, vary.values()))) > MAX_CASES:
        raise InputError(f"experiment: found {count:,} cases, expected at most {MAX_CASES:,}")
    listed = []
    for name, given in (named or {"": {}}).items():
        changes = checked_changes(given, tables, f"case {quoted(name)}")
        for key in changes:
            if any(within(key, [varied]) or within(varied, [key]) for varied in vary):
                raise InputError(f"case {quoted(name)}: sets {key}, which is also varied")
        for values in itertools.product(*vary.values()):
            point = dict(zip(vary, values, strict=True))
            words = [name, *(f"{key}={text_of(value)}" for key, value in point.items())]
            listed.append((", ".join(filter(None, words)) or "study", changes | point))
    return listed


def _with_unique_names(
    listed: list[tuple[str, dict[str, Any]]],
) -> list[tuple[str, dict[str, Any]]]:
    """A value may be listed twice, as a check that the difference is nil."""
    seen: Counter[str] = Counter()
    renamed = []
    for name, changes in listed:
        seen[name] += 1
        renamed.append((name if seen[name] == 1 else f"{name} ({seen[name]})", changes))
    return renamed


@contextlib.contextmanager
def naming_case(name: str) -> Iterator[None]:
    """Put the name of a case before the message of any `InputError` in the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"case {quoted(name, 200)}: {error}") from None


def _case(name: str, changes: Mapping[str, Any], base: Study) -> Case:
    with naming_case(name):
        study = load_study(base, changes)
        if study.run.seed != base.run.seed:
            raise InputError("changes run.seed, which all cases share")
    return Case(name, changes, study)


def _row(case: Case, keys: list[str]) -> dict[str, Any]:
    tables, row = case.study.model_dump(mode="json"), {"case": case.name}
    for key in keys:
        value = value_at(key, tables)
        if value is None or isinstance(value, dict):  # The form in which it was given is shorter.
            value = case.changes.get(key, value)
        row[key] = text_of(value) if isinstance(value, Mapping | list | tuple) else value
    return row
