"""Records fit many studies about equally well. An experiment's leading cases are run on those too."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.base.errors import InputError, notify
from quaysim.base.formats import with_interval
from quaysim.sweeps.analysis import ExperimentTables
from quaysim.sweeps.findings import by_measure
from quaysim.sweeps.jobs import JOBS, CaseInputs, Outcome
from quaysim.sweeps.measures import measure_named
from quaysim.terminal.study.dotted import value_at
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.schema import Study

_LEADING_CASES = 2
#: Records cannot tell a difference whose values span more than this share of it.
_WIDE_SHARE = 0.5


def with_alternatives(
    result: ExperimentTables,
    inputs: Sequence[CaseInputs],
    run_once: Callable[[list[CaseInputs]], list[Outcome]],
) -> ExperimentTables:
    """Add how the leading cases' differences vary among the study's alternatives, if it has any."""
    plan, alternatives = result.study.experiment, list(_alternatives_of(result.study))
    directed = [(m, rows) for m, rows in by_measure(result).items() if measure_named(m).better]
    if not (alternatives and directed) or plan.samples or JOBS[plan.job].audits:
        return result
    measure, rows = directed[0]
    is_baseline = rows["case"] == result.baseline
    baseline = int(is_baseline.to_numpy().argmax())
    others = rows[~is_baseline & (rows["difference"].abs() > 0)]
    order = (measure_named(measure).better * others["mean"]).nlargest(_LEADING_CASES).index
    if order.empty:
        return result
    cases = [inputs[number] for number in [baseline, *order]]
    try:
        changed = [
            _changed(case, result.study, values) for values in alternatives for case in cases
        ]
    except InputError as error:  # This is no reason to lose the runs.
        notify(f"provenance: its alternatives were not tried, since {error}")
        return result
    means = [outcome.measures.get(measure, np.nan) for outcome in run_once(changed)]
    means_by_case = np.reshape(means, (len(alternatives), len(cases))).T
    # One replication serves for each, and is set against the same replication of the study itself.
    first = result.runs.query("replication == 1")[measure].to_numpy(float)
    leading = rows.loc[order].assign(first=first[order] - first[baseline])
    corrections = (leading["difference"] - leading["first"]).to_numpy()
    differences = means_by_case[1:] - means_by_case[0] + corrections[:, None]
    if np.isnan(differences).any():
        return result
    sentences, notes = [], []
    for text, is_open in _judged(measure, leading, differences):
        if is_open:
            notify(text)
            notes.append(text)
        else:
            sentences.append(f"{text[0].upper()}{text[1:]}.")
    return replace(result, notes=[*result.notes, *notes], _on_alternatives=tuple(sentences))


def _alternatives_of(study: Study) -> Iterator[dict[str, float]]:
    """Yield each alternative's values by key, without the keys that were changed since the fit."""
    tables = study.model_dump(mode="json")
    for entry in study.provenance.values():
        changed = entry.changed_keys(tables)
        kept = {key: values for key, values in entry.alternatives.items() if key not in changed}
        for values in zip(*kept.values(), strict=True):
            yield dict(zip(kept, values, strict=True))


def _changed(case: CaseInputs, fitted: Study, values: dict[str, float]) -> CaseInputs:
    """Return a case at an alternative. Where it changes a fitted key, it does so by the same factor."""
    of_case, of_fit = (study.model_dump(mode="json") for study in (case.study, fitted))
    settings: dict[str, Any] = {}
    for key, value in values.items():
        chosen, fitted_value = value_at(key, of_case), value_at(key, of_fit)
        if chosen == fitted_value:
            settings[key] = value
        elif isinstance(chosen, float) and fitted_value:
            settings[key] = value * chosen / fitted_value
    return replace(case, study=load_study(case.study, settings))


def _judged(measure: str, leading: pd.DataFrame, differences: Floats) -> Iterator[tuple[str, bool]]:
    """Yield a clause on each leading case and on their order, and whether the records leave it open."""
    studies = f"{differences.shape[1]} other studies that fit the records about as well"
    for row, values in zip(leading.to_dict("records"), differences, strict=True):
        low, high = min(values.min(), row["difference"]), max(values.max(), row["difference"])
        difference, span = with_interval(row["difference"], low, high)
        found = (
            f"its difference in {measure} is {difference}, and {span or 'the same'} on {studies}"
        )
        if low < 0 < high:
            yield (
                f"the records cannot tell whether “{row['case']}” is better or worse: {found}",
                True,
            )
        elif high - low > _WIDE_SHARE * abs(row["difference"]):
            yield f"the records cannot tell how much “{row['case']}” changes: {found}", True
        else:
            yield f"the records do tell what “{row['case']}” changes: {found}", False
    if len(leading) > 1:
        leads = measure_named(measure).better * (differences[0] - differences[1])
        if count := (leads < 0).sum():
            best, second = leading["case"]
            yield (
                f"the records cannot tell “{best}” from “{second}”, which leads on {count} of {studies}",
                True,
            )
