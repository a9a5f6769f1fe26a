"""Where the windows of a calibration come from: the simulation, or a user's table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from quaysim.bn.network import Network
from quaysim.calibration.observations import Observations
from quaysim.runtime.windows import Progress, collect
from quaysim.runtime.workers import Pool
from quaysim.sim.windows.simulator import Draw, Simulator
from quaysim.terminal import nodes
from quaysim.terminal.nodes import TIME_OF_YEAR
from quaysim.terminal.study.schema import Scenario, Study

#: A scenario with evidence on an inner node tries at most this many windows for each one wanted.
SCENARIO_TRIES = 20
#: The share of a user's windows that is kept from the fit, to judge it on.
HELD_OUT = 0.25
_FIT = Draw("fit", oversample=True)


@dataclass(frozen=True)
class Samples:
    windows: pd.DataFrame
    everything: Observations  # the same windows, which the audit and the final fit use
    training: Observations  # what the networks that are judged may see
    held_out: Observations
    by_scenario: list[Observations]
    fitted: list[str]  # the nodes whose tables these windows can improve
    #: Simulated windows with all the study's nodes, whichever the network has.
    in_full: Observations | None = None


def fitting_windows(pool: Pool, simulator: Simulator, progress: Progress) -> pd.DataFrame:
    """Windows with rare conditions oversampled, and weighted back."""
    return collect(pool, simulator, [_FIT], simulator.study.run.windows, progress)[0]


def in_full(windows: pd.DataFrame, simulator: Simulator) -> Observations:
    """The `fitting_windows` with all that the simulation knows of them."""
    seen = Observations.of(windows, simulator.study.states)
    return replace(seen, values={**seen.values, TIME_OF_YEAR: simulator.moments(_FIT, len(seen))})


def scenario_windows(
    pool: Pool,
    simulator: Simulator,
    network: Network,
    scenarios: Sequence[Scenario],
    progress: Progress,
) -> list[Observations]:
    """Fresh windows for each scenario, which share no random numbers with any fit."""
    for scenario in scenarios:
        nodes.evidence(scenario.given, simulator.study.states)
    draws = [Draw(f"scenario/{sorted(s.given.items())}", s.given) for s in scenarios]
    wanted = simulator.study.run.scenario_windows
    tables = collect(pool, simulator, draws, wanted, progress, SCENARIO_TRIES * wanted)
    return [Observations.of(table, network.states) for table in tables]


def held_out_count(study: Study) -> int:
    return max(study.run.windows // 5, 1)


def simulated(
    pool: Pool,
    simulator: Simulator,
    network: Network,
    scenarios: Sequence[Scenario],
    progress: Progress,
) -> Samples:
    windows = fitting_windows(pool, simulator, progress)
    seen = Observations.of(windows, network.states)
    count = held_out_count(simulator.study)
    (fresh,) = collect(pool, simulator, [Draw("held out")], count, progress)
    by_scenario = scenario_windows(pool, simulator, network, scenarios, progress)
    # The other nodes are inputs of the simulation, about which it can teach nothing.
    fitted = [node for node in nodes.MEASURED if node in network.states]
    held_out = Observations.of(fresh, network.states)
    return Samples(windows, seen, seen, held_out, by_scenario, fitted, in_full(windows, simulator))


def recorded(
    windows: pd.DataFrame, network: Network, scenarios: Sequence[Scenario], seed: int
) -> Samples:
    seen = Observations.of(windows, network.states)
    training, held_out = seen.split(HELD_OUT, seed)
    by_scenario = [held_out.take(held_out.agrees(scenario.given)) for scenario in scenarios]
    return Samples(windows, seen, training, held_out, by_scenario, list(seen.codes))
