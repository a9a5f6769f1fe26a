"""The same windows are read in the other ways that the thesis allows, to see what rests on ours."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats, Mask
from quaysim.base.errors import InputError, listing, notify
from quaysim.bn.network import Network
from quaysim.calibration.observations import MISSING, Observations
from quaysim.calibration.recorded import with_implied_states
from quaysim.calibration.tally import ratio
from quaysim.sim.windows.simulator import Simulator
from quaysim.terminal.nodes import AVAILABILITIES, BOTH_LEGS, LONG_RUN
from quaysim.terminal.study.schema import Study
from quaysim.terminal.windows import state_codes, value_column

#: These are the names of one reading, or of several that are taken together.
Combination = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class OtherReadings:
    """This is what is known of how the windows were measured, and of how else they could be."""

    #: Only simulated windows are known to follow quaysim's measures, and so their bounds.
    simulated: bool = False
    windows: Mapping[Combination, Observations] = field(default_factory=dict)


def of_simulated(windows: pd.DataFrame, simulator: Simulator, network: Network) -> OtherReadings:
    """Add each combination of further readings to the study's. The windows have the usual measures."""
    chosen = simulator.study.audit.readings
    names = [name for name in (LONG_RUN, BOTH_LEGS) if name not in chosen]
    combinations = [c for size in (1, 2) for c in itertools.combinations(names, size)]
    reread = {
        further: Observations.of(simulator.reread(windows, chosen + further), network.states)
        for further in combinations
    }
    return OtherReadings(simulated=True, windows=reread)


def of_records(windows: pd.DataFrame, network: Network, study: Study) -> OtherReadings:
    """Read records in the long run, if they can be. How they book downtime is not known."""
    if LONG_RUN in study.audit.readings or not (means := _mean_availabilities(windows, network)):
        return OtherReadings()
    reread = _with_availabilities(windows, means, network, study)
    return OtherReadings(windows={(LONG_RUN,): Observations.of(reread, network.states)})


def records_as_chosen(windows: pd.DataFrame, network: Network, study: Study) -> pd.DataFrame:
    """Return a user's windows under the readings that the study has chosen."""
    if BOTH_LEGS in study.audit.readings:
        notify("audit.vehicle_downtime: not used, since the delays of --data are taken as they are")
    if LONG_RUN not in study.audit.readings:
        return windows
    means = _mean_availabilities(windows, network)
    needs = "its value, as in qc_availability_value, and its parents, such as qc_age"
    if not means:
        raise InputError(
            f'audit.availability: found "long_run", but for no availability do the windows have {needs}'
        )
    if lacking := [node for node in AVAILABILITIES if node in windows and node not in means]:
        notify(f"audit.availability: not used for {listing(lacking)}, since each needs {needs}")
    return _with_availabilities(windows, means, network, study)


def changed_by(
    others: Mapping[Combination, Mask], verdicts: int
) -> tuple[list[list[str]], list[bool]]:
    """Return the readings that change each verdict, and whether they do so only together.

    `others` says whether each combination changes each verdict. All readings that do it alone are
    named. If there is none, the first of the smallest combinations that do it is named.
    """
    readings, together = [], []
    for row in range(verdicts):
        changing = sorted((c for c, changes in others.items() if changes[row]), key=len)
        alone = [c[0] for c in changing if len(c) == 1]
        readings.append(alone or list(changing[0] if changing else ()))
        together.append(bool(changing) and not alone)
    return readings, together


def _mean_availabilities(windows: pd.DataFrame, network: Network) -> dict[str, Floats]:
    """Return for each window the mean availability of all that share the parents' states with it."""
    means, observed = {}, Observations.of(windows, network.states)
    for node in (node for node in AVAILABILITIES if node in observed.values):
        table, values = network.tables[node], observed.values[node]
        group = observed.index(table.parents)
        known = (group != MISSING) & ~np.isnan(values)
        if table.parents and known.any():
            weights = np.bincount(group[known], observed.weight[known], len(table.rows))
            sums = np.bincount(group[known], (observed.weight * values)[known], len(table.rows))
            mean = np.where(weights > 0, ratio(sums, weights), np.nan)
            means[node] = np.where(group == MISSING, np.nan, mean[group])
    return means


def _with_availabilities(
    windows: pd.DataFrame, values: Mapping[str, Floats], network: Network, study: Study
) -> pd.DataFrame:
    effective = [node.replace("_", "_effective_") for node in values]
    windows = windows.drop(columns=effective, errors="ignore")
    for node, value in values.items():
        codes = np.where(np.isnan(value), MISSING, state_codes(study, node, value))
        windows[node] = pd.Categorical.from_codes(codes, pd.Index(network.states[node]))
        windows[value_column(node)] = value
    return with_implied_states(windows, network)
