"""What one run of each job does, and what it measures."""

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
from quaysim.calibration.terms import VERDICTS
from quaysim.runtime.cuts import with_found_cuts
from quaysim.runtime.windows import chunks_of
from quaysim.runtime.workers import Pool, workers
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


class Judged(NamedTuple):
    """One row of an audit."""

    node: str
    parents: dict[str, str]
    verdict: str
    tv: float
    survives: bool


@dataclass(frozen=True)
class Outcome:
    """What is kept of a run."""

    measures: dict[str, float] = field(default_factory=dict)
    audit: list[Judged] = field(default_factory=list)
    #: For a timeline, the sums from which its doubts follow, by column.
    totals: dict[str, list[float]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    error: str = ""


@dataclass(frozen=True, eq=False)
class Work:
    """All that determines the runs of one case, and the engine, which does not."""

    study: Study
    #: The undisturbed moves an hour that `total_delay` is taken against, in every case alike.
    reference: float
    years: float
    network: Network | None  # the user's own
    engine: Engine


@dataclass(frozen=True)
class Job:
    run: Callable[[Work, int], Outcome]
    #: Parts of a study that make no difference to it.
    unread: tuple[str, ...]
    #: The measures that are shown unless others are asked for.
    main: tuple[str, ...]
    #: In a run, unless the user says. 0 for a job that counts years.
    windows: int = 0
    audits: bool = False


def reference_rate(study: Study) -> float:
    return reference_of(study).moves / study.run.window_hours


def _network(work: Work) -> Network:
    return work.network or _study_network(work.study.model_dump_json())


@functools.lru_cache(maxsize=64)
def _study_network(study: str) -> Network:
    return study_network(Study.model_validate_json(study))


def _simulator(work: Work, replication: int, pool: Pool) -> Simulator:
    """Replication n of every case has the same seed, and the first has the study's."""
    study = work.study
    if replication > 1:
        seed = int(streams.root_key(study.run.seed, f"replication {replication}")) // 2
        study = load_study(study, {"run.seed": seed})
    return Simulator(with_found_cuts(study, pool), work.engine, paired=True)


@functools.lru_cache(maxsize=16)  # a short run takes less time than its preparation
def _first_simulator(work: Work) -> Simulator:
    with workers(1) as pool:
        return _simulator(work, 1, pool)


def _simulate(work: Work, replication: int) -> Outcome:
    simulator = _first_simulator(work)
    draw = Draw() if replication == 1 else Draw(f"replication {replication}")
    chunks = chunks_of(simulator, draw, 0, work.study.run.windows)
    kept = ["moves", "weight", *(value_column(f"{fleet}_availability") for fleet in nodes.FLEETS)]
    parts = [simulator.windows(chunk.draw, chunk.start, chunk.stop)[kept] for chunk in chunks]
    return Outcome(_of_windows(pd.concat(parts), simulator.study, work.reference))


def _check(work: Work, replication: int) -> Outcome:
    network = _network(work)
    with workers(1) as pool:
        simulator = _simulator(work, replication, pool)
        windows = samples.fitting_windows(pool, simulator, lambda _: None)
    audit, _ = run_audit(network, Observations.of(windows, network.states), simulator.study)
    return _of_audit(audit, _of_windows(windows, simulator.study, work.reference))


def _calibrate(work: Work, replication: int) -> Outcome:
    network = _network(work)
    scenarios = scenarios_for(work.study, network)
    with workers(1) as pool:
        simulator = _simulator(work, replication, pool)
        drawn = samples.simulated(pool, simulator, network, scenarios, lambda _: None)
    result = run_calibration(network, drawn, simulator.study)
    distances = {
        f"scenario_tv.{name}": math.nan if tv is None else tv
        for name, tv in result.scenario_tv.items()
    }
    of_windows = _of_windows(result.windows, simulator.study, work.reference)
    return _of_audit(result.audit, distances | of_windows)


def _timeline(work: Work, replication: int) -> Outcome:
    totals = replicate(setting_of(work.study, work.years, work.engine), replication)
    figures = {
        name: float(ratio.top.sum() / ratio.bottom.sum()) if ratio.bottom.any() else math.nan
        for name, ratio in ratios(work.study, totals).items()
    }
    stay = figures["mean_wait_hours"] + figures["mean_discharge_hours"]
    sums = {str(name): column.astype(float).tolist() for name, column in totals.items()}
    return Outcome({"mean_stay_hours": stay, **figures}, totals=sums)


def _of_windows(windows: pd.DataFrame, study: Study, reference: float) -> dict[str, float]:
    """The delay is not clipped at 0, or a case that beats the reference would not show it."""
    rate = windows["moves"].to_numpy() / study.run.window_hours
    delay, cuts = 1 - rate / reference, study.limits["total_delay"]
    values = {
        "moves_per_hour": rate,
        "total_delay": delay,
        "p_high": nodes.cut(delay, cuts) == len(cuts),
        **{f"availability.{f}": windows[value_column(f"{f}_availability")] for f in nodes.FLEETS},
    }
    return {name: float(np.average(own, weights=windows["weight"])) for name, own in values.items()}


def _of_audit(audit: pd.DataFrame, others: dict[str, float]) -> Outcome:
    rows = audit.sort_index().assign(survives=lambda own: own["survives"].fillna(False))
    counts = {verdict: float((rows["verdict"] == verdict).sum()) for verdict in VERDICTS}
    counts["surviving"] = float(rows["survives"].sum())
    judged = [Judged(*row) for row in rows[list(Judged._fields)].astype(object).to_numpy()]
    return Outcome(counts | others, judged)


_NEVER_READ = ("experiment", "schedule", "spares", "input")
_NOT_OF_WINDOWS = (*_NEVER_READ, "timeline", "costs")
_OF_SCENARIOS = ("scenario", "run.scenario_windows")
_OF_NETWORKS = (*_OF_SCENARIOS, "audit", "network.reading")

JOBS = {
    "simulate": Job(
        _simulate, (*_NOT_OF_WINDOWS, *_OF_NETWORKS), ("moves_per_hour", "total_delay"), 1000
    ),
    "check": Job(
        _check, (*_NOT_OF_WINDOWS, *_OF_SCENARIOS), ("rejected", "supported"), 20_000, audits=True
    ),
    "calibrate": Job(_calibrate, _NOT_OF_WINDOWS, ("scenario_tv",), 20_000, audits=True),
    "timeline": Job(
        _timeline,
        (*_NEVER_READ, *_OF_NETWORKS, "run.windows", "cuts"),
        ("mean_stay_hours", "cost_per_year.total"),
    ),
}
