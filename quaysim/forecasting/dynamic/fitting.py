"""The dynamic network is fitted to the shifts of long timelines.

What the study states outright goes in as it is: how conditions last, who is at work, and what the
weather leaves of the cranes' speed. The other CPTs are counted in the shifts.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats, Ints
from quaysim.base.errors import InputError
from quaysim.bn.expert import input_tables
from quaysim.bn.network import Network, States, Table
from quaysim.bn.two_slice import TwoSliceNetwork
from quaysim.calibration.observations import MISSING, Observations
from quaysim.calibration.refined.smoothing import smoothed_cpt
from quaysim.forecasting.dynamic.model import Description, DynamicNetwork, Scale
from quaysim.forecasting.dynamic.scales import find_scales, scale_of, split, state_names
from quaysim.forecasting.dynamic.storage import terminal_keys
from quaysim.forecasting.dynamic.structure import (
    CLOSED,
    COUNTED,
    IDLE,
    LASTING,
    SPEED,
    TARGET,
    WORKED,
    at_end,
    column_of,
    fitted_parents,
)
from quaysim.runtime.replications import run_replications
from quaysim.runtime.running import Running
from quaysim.runtime.windows import with_found_cuts
from quaysim.sim.timeline.replication import replicate
from quaysim.sim.timeline.setting import Setting, setting_of
from quaysim.terminal import nodes
from quaysim.terminal.study.schema import Study
from quaysim.terminal.windows import state_codes

DEFAULT_YEARS = 16.0
_REPLICATIONS = 4
#: In the fitted timelines, no state of a lasting condition is much rarer than this.
_RAREST = 0.02
#: No entry of a fitted CPT is smaller, so that no real shift is impossible.
_LEAST_CHANCE = 1e-4
_LEAST_WORKED_SHIFTS = 50
_SPEED_STATES, _STANDSTILL = 8, 0.1


def fit_network(study: Study, running: Running, years: float = DEFAULT_YEARS) -> DynamicNetwork:
    """Simulate so many years of the study's terminal, and fit the network to their shifts."""
    return fitted_to(*simulated_shifts(study, running, years), terminal_keys(study))


def simulated_shifts(
    study: Study, running: Running, years: float = DEFAULT_YEARS
) -> tuple[pd.DataFrame, Study]:
    """Return the shifts to fit on, and the study with fixed thresholds and without factors."""
    with (
        running.bar("Timelines for the network", _REPLICATIONS) as advance,
        running.workers() as pool,
    ):
        fixed = with_found_cuts(study, pool)
        setting = setting_of(with_rare_conditions(fixed), years / _REPLICATIONS, running.engine)
        runs = run_replications(
            pool, _shifts, [setting], range(1, _REPLICATIONS + 1), progress=advance
        )
        shifts = pd.concat([table for _, table in runs], ignore_index=True)
    return shifts, fixed.under({})


def with_rare_conditions(study: Study) -> Study:
    """Return the study with rare conditions made commoner, so that their CPT rows have shifts too.

    A forecast may be told of a storm or a strike that the study all but rules out.
    """
    priors = dict(study.priors)
    for node in filter(study.states.__contains__, LASTING):
        raised = np.maximum(_prior(study, node), _RAREST)
        priors[node] = dict(zip(nodes.STATES[node], (raised / raised.sum()).tolist(), strict=True))
    given = {node: state for node, state in study.timeline.given.items() if node not in LASTING}
    timeline = study.timeline.model_copy(update={"given": given})
    return study.model_copy(update={"priors": priors, "timeline": timeline})


def _shifts(setting: Setting, number: int) -> pd.DataFrame:
    parts: dict[str, list[pd.DataFrame]] = {"shifts": [], "windows": []}
    # These numbers are beyond those of any dataset, so a backtest on one is on other shifts.
    replicate(setting, 1_000_000 + number, lambda name, rows: parts[name].append(rows), ["shifts"])
    return pd.concat(parts["shifts"], ignore_index=True)


def fitted_to(shifts: pd.DataFrame, study: Study, terminal: dict[str, Any]) -> DynamicNetwork:
    """Fit the network to a timeline's `shifts`, which are complete and in order."""
    if (worked := int((shifts[WORKED] > 0).sum())) < _LEAST_WORKED_SHIFTS:
        raise InputError(
            f"only {worked:,} of {len(shifts):,} simulated shifts had a vessel, expected at least "
            f"{_LEAST_WORKED_SHIFTS} to fit the dynamic network; raise timeline.calls_per_year"
        )
    if taken := [node for node in nodes.DELAYS if IDLE in study.states[node]]:
        raise InputError(
            f"names.states.{taken[0]}: found {IDLE!r}, which a forecast keeps for a shift without "
            "a vessel; expected another name"
        )
    scales = find_scales(shifts, study)
    causes = {node: _codes(shifts, node) for node in nodes.WEATHER}
    causes |= {CLOSED: scales[CLOSED].codes(shifts[CLOSED])} if CLOSED in scales else {}
    speeds = _speed(study, scales, causes)
    scales[SPEED] = scale_of(speeds, split(speeds, _SPEED_STATES, _telling_speeds(study)))
    states = {**study.states, **{node: state_names(node, scales[node]) for node in scales}}
    states |= {at_end(node): states[node] for node in COUNTED}

    observed = _observations(shifts.assign(**{SPEED: speeds}), states, scales)
    parents = fitted_parents(study, has_closures=CLOSED in scales)
    tables = [_fitted(observed, node, parents[node]) for node in parents]
    transitions = {
        node: Table(node, (at_end(node),), np.eye(len(states[node]))) for node in COUNTED
    }
    if CLOSED in scales:
        transitions[CLOSED] = Table(
            CLOSED, (CLOSED,), _fitted(observed, at_end(CLOSED), [CLOSED]).values
        )
    lasting = [node for node in LASTING if node in states and node not in parents]
    transitions |= {node: _lasting(study, node) for node in lasting}

    states |= {node: (*states[node], IDLE) for node in nodes.DELAYS}
    by_node = {table.node: table for table in (*_stated(study, scales), *tables)}
    description = Description(
        shift_hours=study.run.window_hours,
        day_hours=study.timeline.day_shift,
        fitted_shifts=len(shifts),
        seed=study.run.seed,
        terminal=terminal,
        scales=scales,
    )
    first = Network(states, {node: by_node[node] for node in states})
    return DynamicNetwork(TwoSliceNetwork(first, transitions), description)


def _speed(study: Study, scales: Mapping[str, Scale], codes: Mapping[str, Ints]) -> Floats:
    """Return the quay cranes' share of their speed in these states of the weather and of closure."""
    speed = study.qc.weather.speed(codes)
    if CLOSED not in codes:
        return speed
    closed_share = np.array(scales[CLOSED].means)[codes[CLOSED]] / study.run.window_hours
    return np.asarray(speed * (1 - closed_share).clip(0))


def _telling_speeds(study: Study) -> list[float]:
    """Return where a standstill ends, where total delay would change state, and full speed."""
    by_delay = (round(1 - limit, 6) for limit in study.limits[TARGET] if 0 < limit < 1)
    return [_STANDSTILL, *by_delay, 1.0]


def _codes(shifts: pd.DataFrame, node: str) -> Ints:
    return pd.Categorical(shifts[node], nodes.STATES[node]).codes.astype(np.int64)


def _observations(
    shifts: pd.DataFrame, states: States, scales: Mapping[str, Scale]
) -> Observations:
    """Return the state of each node in each shift. A shift ends as the next row begins."""
    crews = [f"{fleet}_operators" for fleet in nodes.FLEETS]
    codes = {
        node: _codes(shifts, node) for node in (*LASTING, "qc_efficiency", *crews) if node in states
    }
    codes |= {node: scale.codes(shifts[column_of(node)]) for node, scale in scales.items()}
    is_last = np.append(np.diff(shifts["replication"]) != 0, True)
    carried = [node for node in (*COUNTED, CLOSED) if node in codes]
    codes |= {
        at_end(node): np.where(is_last, MISSING, np.roll(codes[node], -1)) for node in carried
    }
    ends = {at_end(node): states[node] for node in carried}
    return Observations({**states, **ends}, codes, np.ones(len(shifts)))


def _fitted(observed: Observations, node: str, parents: list[str]) -> Table:
    """Return a smoothed CPT without zeros. Stopped work is unlike slow work, so crews have no order."""
    unordered = ("_operators", "strike", *nodes.WEATHER)
    ordered = {
        parent: int(parent in (WORKED, SPEED))
        for parent in parents
        if not parent.endswith(unordered)
    }
    if parents:
        values = smoothed_cpt(observed, node, parents, ordered)
    else:
        values = np.bincount(observed.codes[node], minlength=len(observed.states[node])) / len(
            observed
        )
    values = np.maximum(values.round(4), _LEAST_CHANCE)
    largest = values.argmax(axis=-1)[..., None] == np.arange(values.shape[-1])
    values += largest * (1 - values.sum(axis=-1, keepdims=True))
    return Table(node, tuple(parents), values.round(4))


def _prior(study: Study, root: str) -> Floats:
    """Return a root's share of each state in a timeline, which may hold it in one."""
    if root in study.timeline.given:
        return np.asarray(np.array(nodes.STATES[root]) == study.timeline.given[root], dtype=float)
    return np.array(list(study.priors[root].values()))


def _possible(chances: Floats) -> Floats:
    """Return the chances with none quite 0, since a history may show what the study rules out."""
    raised = np.maximum(chances, 1e-6)
    return np.asarray(raised / raised.sum(axis=-1, keepdims=True))


def _lasting(study: Study, node: str) -> Table:
    """Return the CPT of a condition that a timeline draws afresh at random times."""
    redrawn = study.timeline.redraw_chance(node, study.run.window_hours)
    prior = _possible(_prior(study, node))
    return Table(node, (node,), (1 - redrawn) * np.eye(len(prior)) + redrawn * prior)


def _stated(study: Study, scales: Mapping[str, Scale]) -> Iterator[Table]:
    """Yield the CPTs that follow from the study or from a node's definition."""
    for table in input_tables(study):
        if table.node in study.roots:
            prior = _prior(study, table.node)
            yield Table(
                table.node, (), _possible(prior) if table.node in (*LASTING, "shift") else prior
            )
        elif table.node.endswith("_operators"):
            yield Table(table.node, table.parents, _possible(table.values))
        else:
            yield table
    sizes = {node: len(nodes.STATES[node]) for node in nodes.WEATHER}
    sizes |= {CLOSED: len(scales[CLOSED].means)} if CLOSED in scales else {}
    grid = dict(zip(sizes, np.indices(list(sizes.values())), strict=True))
    speed = scales[SPEED].codes(_speed(study, scales, grid))
    yield Table(SPEED, tuple(sizes), np.eye(len(scales[SPEED].means))[speed])
    for node in nodes.MEASURED:
        fine, count = nodes.fine_node(node), len(study.states[node])
        codes = state_codes(study, node, np.array([0, *scales[fine].thresholds]))
        if node in nodes.DELAYS:
            by_work = np.repeat(codes[:, None], len(scales[WORKED].means), axis=1)
            by_work[:, 0] = count
            yield Table(node, (fine, WORKED), np.eye(count + 1)[by_work])
        else:
            yield Table(node, (fine,), np.eye(count)[codes])
