"""The cases of an experiment: a grid, named cases or a sample. All are validated before any runs."""

import itertools
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from quaysim.base.errors import InputError, notify, quoted
from quaysim.reading.names import match
from quaysim.sweeps.keys import Tables, text_of, variable
from quaysim.sweeps.ranges import Sample, default_ranges, draw
from quaysim.terminal.study.dotted import value_at, within
from quaysim.terminal.study.experiment import MAX_CASES
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.schema import Study

USUAL_SAMPLES = 100


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    changes: Mapping[str, Any]
    study: Study


@dataclass(frozen=True, eq=False)
class Design:
    cases: list[Case]
    baseline: str
    #: A row for each case: `case`, and the value of every key that any case changes.
    table: pd.DataFrame
    #: For a grid, a column for each of its axes. Named cases are one more, called `case`.
    grid: pd.DataFrame
    sample: Sample | None

    @property
    def keys(self) -> list[str]:
        return list(self.table.columns[1:])


def with_sample_settled(study: Study) -> Study:
    """Ranges are sampled if that is asked for, or if nothing else is. Those used are spelled out."""
    wanted = study.experiment
    if wanted.samples and (wanted.vary or wanted.cases):
        raise InputError(
            "experiment: found samples beside vary or cases, expected either a sample of ranges or "
            "listed cases; to hold a key fixed in a sample, give it a range with equal ends"
        )
    if wanted.samples and not wanted.ranges:
        ranges = {key: entry["range"] for key, entry in default_ranges().items()}
        return load_study(study, {"experiment.ranges": ranges})
    if wanted.ranges and not (wanted.samples or wanted.vary or wanted.cases):
        return load_study(study, {"experiment.samples": USUAL_SAMPLES})
    return study


def design_of(study: Study) -> Design:
    """The cases of `study.experiment`, each a study without an experiment of its own."""
    wanted, tables = study.experiment, study.model_dump(mode="json")
    plain = study.model_copy(update={"experiment": load_study().experiment})
    sample, grid = None, pd.DataFrame()
    if wanted.samples:
        sample = draw(wanted.ranges, wanted.samples, study.run.seed, tables)
        listed = [(f"terminal {n}", own) for n, own in enumerate(sample.changes, 1)]
    else:
        listed = _crossed(wanted.cases, variable(wanted.vary, tables, "experiment.vary"), tables)
    cases = [_case(name, changes, plain) for name, changes in _told_apart(listed)]
    keys = list(dict.fromkeys(key for case in cases for key in case.changes))
    table = pd.DataFrame([_row(case, keys) for case in cases])
    if sample is None:
        grid = table[list(variable(wanted.vary, tables, "experiment.vary"))].copy()
        if wanted.cases:
            grid["case"] = pd.Index(list(wanted.cases)).repeat(len(cases) // len(wanted.cases))
    unchanged = (case for case in cases if case.study == plain)
    baseline = wanted.baseline or next(unchanged, cases[0]).name
    baseline = match(baseline, [case.name for case in cases], "baseline")
    if len(cases) == 1 and not keys:
        notify("nothing is varied, so the one case is the study; see --vary, --case and --samples")
    return Design(cases, baseline, table, grid, sample)


def _crossed(
    named: Mapping[str, Mapping[str, Any]], vary: Mapping[str, list[Any]], tables: Tables
) -> list[tuple[str, dict[str, Any]]]:
    """Each named case at each point of the grid."""
    if (count := max(len(named), 1) * math.prod(map(len, vary.values()))) > MAX_CASES:
        raise InputError(f"experiment: found {count:,} cases, expected at most {MAX_CASES:,}")
    listed = []
    for name, given in (named or {"": {}}).items():
        own = variable(given, tables, f"case {quoted(name)}")
        for key in own:
            if any(within(key, [varied]) or within(varied, [key]) for varied in vary):
                raise InputError(f"case {quoted(name)}: sets {key}, which is also varied")
        for values in itertools.product(*vary.values()):
            point = dict(zip(vary, values, strict=True))
            words = [name, *(f"{key}={text_of(value)}" for key, value in point.items())]
            listed.append((", ".join(filter(None, words)) or "study", own | point))
    return listed


def _told_apart(listed: list[tuple[str, dict[str, Any]]]) -> list[tuple[str, dict[str, Any]]]:
    """A value may be listed twice, as a check that the difference is nil."""
    seen: Counter[str] = Counter()
    renamed = []
    for name, changes in listed:
        seen[name] += 1
        renamed.append((name if seen[name] == 1 else f"{name} ({seen[name]})", changes))
    return renamed


def _case(name: str, changes: Mapping[str, Any], plain: Study) -> Case:
    try:
        case = Case(name, changes, load_study(plain, changes))
    except InputError as error:
        raise InputError(f"case {quoted(name, 200)}: {error}") from None
    if case.study.run.seed != plain.run.seed:
        raise InputError(f"case {quoted(name, 200)}: changes run.seed, which all cases share")
    return case


def _row(case: Case, keys: list[str]) -> dict[str, Any]:
    tables, row = case.study.model_dump(mode="json"), {"case": case.name}
    for key in keys:
        value = value_at(key, tables)
        if value is None or isinstance(value, dict):  # as it was given, which is shorter
            value = case.changes.get(key, value)
        row[key] = text_of(value) if isinstance(value, Mapping | list | tuple) else value
    return row
