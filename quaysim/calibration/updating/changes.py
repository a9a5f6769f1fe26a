"""These tables say what an update changed: in each CPT, in its rows, and in each node's chances."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from quaysim.bn.inference import posteriors
from quaysim.bn.network import Network
from quaysim.calibration.observations import MISSING
from quaysim.calibration.shifts.table import Shifts
from quaysim.calibration.tally import total_variation
from quaysim.calibration.updating.learning import Lesson
from quaysim.terminal.nodes import describe

#: At most so many rows of a CPT are listed, and none that moved less than this.
MOST_ROWS, _SMALLEST_CHANGE = 10, 0.01


def of_cpts(prior: Network, updated: Network, lessons: Mapping[str, Lesson]) -> pd.DataFrame:
    """Return a row for each CPT that the shifts could move, the most changed first."""
    records = []
    for node, lesson in lessons.items():
        if not lesson.steps:
            continue
        n = lesson.counts.sum(axis=1)
        moved = total_variation(prior.tables[node].rows, updated.tables[node].rows)
        change = n @ moved / (n.sum() or 1)
        records.append((node, lesson.shifts, n.sum(), lesson.kept, change))
    table = pd.DataFrame(records, columns=["node", "shifts", "n", "trust", "change"])
    return table.sort_values("change", ascending=False, kind="stable", ignore_index=True)


def of_rows(prior: Network, updated: Network, lessons: Mapping[str, Lesson]) -> pd.DataFrame:
    """Return the rows of each CPT whose change bears on most shifts, with a line for each state."""
    records = []
    for node, lesson in lessons.items():
        before, after, n = prior.tables[node], updated.tables[node], lesson.counts.sum(axis=1)
        moved = total_variation(before.rows, after.rows)
        rows = np.flatnonzero((moved >= _SMALLEST_CHANGE) & (n > 0))
        for row in rows[np.argsort(-(n * moved)[rows], kind="stable")[:MOST_ROWS]]:
            codes = zip(
                before.parents, np.unravel_index(row, before.values.shape[:-1]), strict=True
            )
            given = describe({parent: prior.states[parent][code] for parent, code in codes})
            chances = before.rows[row], lesson.counts[row] / n[row], after.rows[row]
            by_state = zip(prior.states[node], *chances, strict=True)
            records += [(node, given, n[row], moved[row], *state) for state in by_state]
    columns = ["node", "parents", "n", "change", "state", "before", "observed", "after"]
    return pd.DataFrame(records, columns=columns)


def of_chances(prior: Network, updated: Network, shifts: Shifts, confidence: float) -> pd.DataFrame:
    """Return each state's probability without evidence, before and after, and its observed share."""
    before, after = (posteriors(network, nodes=shifts.shown) for network in (prior, updated))
    records = []
    for node in shifts.shown:
        known = (codes := shifts.observed.codes[node]) != MISSING
        series = shifts.series(shifts.observed.weight[known])
        for code, state in enumerate(prior.states[node]):
            observed = series.share((codes[known] == code).astype(float), confidence)
            records.append((node, state, before[node][code], after[node][code], *observed))
    columns = ["node", "state", "before", "after", "observed", "observed_low", "observed_high"]
    return pd.DataFrame(records, columns=columns)
