"""The windows of a calibration come from the simulation, or from a user's table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from quaysim.bn.network import Network
from quaysim.calibration import readings
from quaysim.calibration.observations import Observations
from quaysim.calibration.readings import OtherReadings
from quaysim.calibration.refined.stoppages import stoppage_windows
from quaysim.runtime.windows import collect
from quaysim.runtime.workers import Pool, Progress
from quaysim.sim.windows.simulator import Draw, Simulator
from quaysim.terminal import nodes
from quaysim.terminal.nodes import TIME_OF_YEAR
from quaysim.terminal.study.schema import Scenario, Study

#: A scenario with evidence on an inner node tries at most this many windows for each one wanted.
_TRIES_PER_WINDOW = 20
#: This share of a user's windows is kept from the fit, to judge it on.
_HELD_OUT_SHARE = 0.25
_FIT = Draw("fit", oversample=True)


@dataclass(frozen=True, kw_only=True)
class Samples:
    """These are the windows of a calibration, divided by their use.

    Attributes:
        windows: The windows to fit on, as a table.
        everything: The same windows, which the audit and the saved networks use.
        training: The windows that the networks to be judged are fitted on.
        held_out: The windows that those networks are judged on.
        by_scenario: Each scenario, with its held-out windows.
        nodes_to_fit: The nodes whose CPTs these windows can improve.
        other_readings: `everything` under the readings of the thesis that the study has not chosen.
        with_all_nodes: Simulated windows with all the study's nodes, whichever the network has.
        stoppages: Simulated windows in which some fleets have no operators, for the refined network.
    """

    windows: pd.DataFrame
    everything: Observations
    training: Observations
    held_out: Observations
    by_scenario: list[tuple[Scenario, Observations]]
    nodes_to_fit: list[str]
    other_readings: OtherReadings
    with_all_nodes: Observations | None = None
    stoppages: Observations | None = None

    @property
    def simulated(self) -> bool:
        """This says whether the windows are simulated, and not the user's own."""
        return self.with_all_nodes is not None


def fitting_windows(pool: Pool, simulator: Simulator, progress: Progress) -> pd.DataFrame:
    """Simulate windows in which rare conditions are oversampled, with weights that undo this."""
    return collect(pool, simulator, [_FIT], simulator.study.run.windows, progress)[0]


def windows_to_audit(
    pool: Pool, simulator: Simulator, network: Network, progress: Progress
) -> tuple[pd.DataFrame, OtherReadings]:
    """Return the `fitting_windows` under the study's readings of the thesis, and under the others."""
    windows, chosen = fitting_windows(pool, simulator, progress), simulator.study.audit.readings
    others = readings.of_simulated(windows, simulator, network)
    return simulator.reread(windows, chosen) if chosen else windows, others


def with_all_nodes(windows: pd.DataFrame, simulator: Simulator) -> Observations:
    """Return the `fitting_windows` with all that the simulation knows of them."""
    observed = Observations.of(windows, simulator.study.states)
    return replace(
        observed, values={**observed.values, TIME_OF_YEAR: simulator.moments(_FIT, len(observed))}
    )


def scenario_windows(
    pool: Pool,
    simulator: Simulator,
    network: Network,
    scenarios: Sequence[Scenario],
    progress: Progress,
    do: Mapping[str, str] | None = None,
) -> list[tuple[Scenario, Observations]]:
    """Simulate fresh windows for each scenario, which share no random numbers with any fit."""
    for scenario in scenarios:
        nodes.evidence(scenario.given, simulator.study.states, bands=True)
    draws = [Draw(f"scenario/{sorted(s.given.items())}", s.given, do=do or {}) for s in scenarios]
    draws = [replace(draw, readings=simulator.study.audit.readings) for draw in draws]
    wanted = simulator.study.run.scenario_windows
    tables = collect(pool, simulator, draws, wanted, progress, _TRIES_PER_WINDOW * wanted)
    return [(s, Observations.of(t, network.states)) for s, t in zip(scenarios, tables, strict=True)]


def held_out_count(study: Study) -> int:
    """Return the number of windows that are simulated only to judge the networks on."""
    return max(study.run.windows // 5, 1)


def simulated(
    pool: Pool,
    simulator: Simulator,
    network: Network,
    scenarios: Sequence[Scenario],
    progress: Progress,
) -> Samples:
    """Simulate the windows to fit on, those to judge on, and those of each scenario."""
    windows, other_readings = windows_to_audit(pool, simulator, network, progress)
    observed = Observations.of(windows, network.states)
    count = held_out_count(simulator.study)
    held_out = Draw("held out", readings=simulator.study.audit.readings)
    (held_out_windows,) = collect(pool, simulator, [held_out], count, progress)
    return Samples(
        windows=windows,
        everything=observed,
        training=observed,
        held_out=Observations.of(held_out_windows, network.states),
        by_scenario=scenario_windows(pool, simulator, network, scenarios, progress),
        # The other nodes are inputs of the simulation, about which it can teach nothing.
        nodes_to_fit=_to_fit([n for n in nodes.MEASURED if n in network.states], simulator.study),
        other_readings=other_readings,
        with_all_nodes=with_all_nodes(windows, simulator),
        stoppages=stoppage_windows(pool, simulator),
    )


def recorded(
    windows: pd.DataFrame, network: Network, scenarios: Sequence[Scenario], study: Study
) -> Samples:
    """Divide a user's windows at random into those to fit on and those to judge on."""
    observed = Observations.of(windows, network.states)
    training, held_out = observed.split(_HELD_OUT_SHARE, study.run.seed)
    return Samples(
        windows=windows,
        everything=observed,
        training=training,
        held_out=held_out,
        by_scenario=[(s, held_out.take(held_out.agrees(s.given))) for s in scenarios],
        nodes_to_fit=_to_fit(list(observed.codes), study),
        other_readings=readings.of_records(windows, network, study),
    )


def _to_fit(observed_nodes: list[str], study: Study) -> list[str]:
    """Under the long-run reading an availability means what its CPT does, and so keeps that."""
    kept = nodes.AVAILABILITIES if nodes.LONG_RUN in study.audit.readings else ()
    return [node for node in observed_nodes if node not in kept]
