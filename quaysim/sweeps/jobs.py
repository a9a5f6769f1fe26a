"""These functions make one run of each job, and take its measures."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from quaysim.bn.build import study_network
from quaysim.bn.network import Network
from quaysim.calibration import samples
from quaysim.calibration.analysis import run_calibration
from quaysim.calibration.audit import run_audit
from quaysim.calibration.compare import scenarios_for
from quaysim.calibration.observations import Observations
from quaysim.calibration.terms import BASES, VERDICTS
from quaysim.runtime.windows import chunks_of, with_found_cuts
from quaysim.runtime.workers import SEQUENTIAL, no_progress
from quaysim.sim import streams
from quaysim.sim.engines import Engine
from quaysim.sim.timeline.estimates import ratios
from quaysim.sim.timeline.replication import replicate
from quaysim.sim.timeline.setting import setting_of
from quaysim.sim.windows.simulator import Draw, Simulator, reference_of
from quaysim.terminal import nodes
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.schema import Study
from quaysim.terminal.windows import value_column

_AVAILABILITIES = {f"availability.{f}": value_column(f"{f}_availability") for f in nodes.FLEETS}


class AuditRow(NamedTuple):
    """This is the verdict of one run on one row of the expert's CPTs."""

    node: str
    parents: dict[str, str]
    verdict: str
    tv: float
    survives: bool
    basis: str  # It is empty unless the row is rejected, and `support` unless it is supported.
    support: str


@dataclass(frozen=True)
class Outcome:
    """This is what is kept of a run."""

    measures: dict[str, float] = field(default_factory=dict)
    audit: list[AuditRow] = field(default_factory=list)
    #: For a timeline, these are the sums by column from which its warnings follow.
    totals: dict[str, list[float]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    error: str = ""


@dataclass(frozen=True, eq=False)
class CaseInputs:
    """This is all that determines the runs of one case, and the engine, which does not."""

    job: str
    study: Study
    #: Every case's `total_delay` is taken against this same undisturbed rate.
    reference_moves_per_hour: float
    years: float
    engine: Engine
    #: This is the user's own network, if there is one.
    network: Network | None = None


@dataclass(frozen=True)
class JobKind:
    run: Callable[[CaseInputs, int], Outcome]
    #: These measures are shown unless the user asks for others.
    main_measures: tuple[str, ...]
    #: A run has this many windows unless the user says. It is 0 for a job that counts years.
    default_windows: int = 0
    audits: bool = False


def reference_rate(study: Study) -> float:
    """Return the moves an hour of the study's terminal when nothing disturbs it."""
    return reference_of(study).moves / study.run.window_hours


def _network(case: CaseInputs) -> Network:
    return case.network or _study_network(case.study.model_dump_json())


@functools.lru_cache(maxsize=64)
def _study_network(study: str) -> Network:
    return study_network(Study.model_validate_json(study))


def _simulator(case: CaseInputs, replication: int) -> Simulator:
    """Replication n of every case has the same seed, and the first has the study's."""
    study = case.study
    if replication > 1:
        seed = int(streams.root_key(study.run.seed, f"replication {replication}")) // 2
        study = load_study(study, {"run.seed": seed})
    return Simulator(with_found_cuts(study, SEQUENTIAL), case.engine, paired=True)


#: A short run takes less time than its preparation.
_cached_simulator = functools.lru_cache(maxsize=16)(_simulator)


def _simulate(case: CaseInputs, replication: int) -> Outcome:
    simulator = _cached_simulator(case, 1)
    draw = Draw() if replication == 1 else Draw(f"replication {replication}")
    chunks = chunks_of(simulator, draw, 0, case.study.run.windows)
    columns = ["moves", "weight", *_AVAILABILITIES.values()]
    parts = [simulator.windows(*chunk)[columns] for chunk in chunks]
    return Outcome(_window_measures(pd.concat(parts), simulator, case))


def _check(case: CaseInputs, replication: int) -> Outcome:
    network = _network(case)
    simulator = _simulator(case, replication)
    windows, others = samples.windows_to_audit(SEQUENTIAL, simulator, network, no_progress)
    observed = Observations.of(windows, network.states)
    audit, _ = run_audit(network, observed, simulator.study, others)
    return _audit_outcome(audit, _window_measures(windows, simulator, case))


def _calibrate(case: CaseInputs, replication: int) -> Outcome:
    network = _network(case)
    scenarios = scenarios_for(case.study, network)
    simulator = _simulator(case, replication)
    drawn = samples.simulated(SEQUENTIAL, simulator, network, scenarios, no_progress)
    result = run_calibration(network, drawn, simulator.study)
    distances = {
        f"scenario_tv.{name}": math.nan if tv is None else tv
        for name, tv in result.scenario_tv.items()
    }
    measures = _window_measures(result.windows, simulator, case)
    return _audit_outcome(result.audit, distances | measures)


def _timeline(case: CaseInputs, replication: int) -> Outcome:
    totals = replicate(setting_of(case.study, case.years, case.engine), replication)
    figures = {
        name: float(ratio.numerator.sum() / ratio.denominator.sum())
        if ratio.denominator.any()
        else math.nan
        for name, ratio in ratios(case.study, totals).items()
    }
    stay = figures["mean_wait_hours"] + figures["mean_discharge_hours"]
    sums = {str(name): column.astype(float).tolist() for name, column in totals.items()}
    return Outcome({"mean_stay_hours": stay, **figures}, totals=sums)


def _window_measures(
    windows: pd.DataFrame, simulator: Simulator, case: CaseInputs
) -> dict[str, float]:
    """Return weighted means. Delay is not clipped at 0, so that a case can beat the reference."""
    rate = windows["moves"].to_numpy() / case.study.run.window_hours
    delay, cuts = 1 - rate / case.reference_moves_per_hour, simulator.study.limits["total_delay"]
    values = {
        "moves_per_hour": rate,
        "total_delay": delay,
        "p_high": nodes.cut(delay, cuts) == len(cuts),
        **{measure: windows[column] for measure, column in _AVAILABILITIES.items()},
    }
    return {name: float(np.average(values[name], weights=windows["weight"])) for name in values}


def _audit_outcome(audit: pd.DataFrame, others: dict[str, float]) -> Outcome:
    rows = audit.sort_index().fillna({"survives": False, "basis": "", "support": ""})
    counts = {verdict: float((rows["verdict"] == verdict).sum()) for verdict in VERDICTS}
    counts["surviving"] = float(rows["survives"].sum())
    verdicts = [AuditRow(*row) for row in rows[list(AuditRow._fields)].astype(object).to_numpy()]
    by_basis = {
        f"{column}.{basis}": float((rows[column] == basis).sum())
        for column in ("basis", "support")
        for basis in BASES
    }
    return Outcome(counts | others | by_basis, verdicts)


JOBS = {
    "simulate": JobKind(_simulate, ("moves_per_hour", "total_delay"), default_windows=1000),
    "check": JobKind(
        _check, ("rejected", "supported", "basis"), default_windows=20_000, audits=True
    ),
    "calibrate": JobKind(_calibrate, ("scenario_tv",), default_windows=20_000, audits=True),
    "timeline": JobKind(_timeline, ("mean_stay_hours", "cost_per_year.total")),
}
