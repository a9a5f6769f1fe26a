"""The closed-form cycle times agree with sums done by hand, and with the simulation."""

import numpy as np
import pytest

from quaysim.sim import streams
from quaysim.sim.clock import HOUR, ticks
from quaysim.sim.fast import engine
from quaysim.sim.plant import Disturbance, paces_of, plant_of
from quaysim.sim.script import ENDLESS, QC, TASK, Activity, Kind, Script
from quaysim.terminal import cycle_times
from tests.terminals import CONSTANT, assert_mean, counts, study

# Of 8 lifts, 2 have two containers. A lift takes 2 minutes, and its share of pauses 1 more.
TERMINAL = {
    "qc.moves_per_hour": 30,
    "qc.pause": {"chance": 0.1, "mean_minutes": 10},
    "qc.paired": 0.4,
    "ht.loaded_minutes": 4,
    "ht.empty_minutes": 3,
    "yc.moves_per_hour": 15,
}
HOURS, RUNS = 200, 40


def ledger(terminal, speeds=(1, 1, 1), congestion=1.0, rehandles=0.0, loading=False, plant=None):
    """Simulate a terminal in which nothing fails and the vessel is never finished."""
    disturbance = Disturbance(
        np.tile(speeds, (RUNS, 1)), np.full(RUNS, congestion), np.full(RUNS, rehandles)
    )
    task = [0, 0, TASK, Kind.LOAD if loading else Kind.DISCHARGE]
    script = Script(
        plant or plant_of(terminal),
        aboard=0 if loading else ENDLESS,
        opens=ticks(5),
        closes=ticks(5 + HOURS),
        keys=streams.children(np.uint64(3), 0, RUNS),
        paces=paces_of(terminal, disturbance),
        switches=np.tile(task, (RUNS, 1)),
        offsets=np.arange(RUNS + 1),
    )
    return engine.play(script)


def test_the_rates_are_those_worked_out_by_hand():
    terminal = study(TERMINAL)
    speeds = np.array([1, 0.5, 0])
    assert cycle_times.quay_crane_rate(terminal, speeds) == pytest.approx([75 / 3, 75 / 5, 0])
    assert cycle_times.vehicle_rate(terminal, speeds, 2) == pytest.approx([75 / 15, 75 / 25, 0])
    assert cycle_times.yard_crane_rate(terminal, speeds, 0.5) == pytest.approx([10, 5, 0])
    assert cycle_times.vehicles_per_crane(terminal) == (4 + 3 + 5) / 2


def test_a_fleet_that_never_waits_is_simulated_at_its_rate():
    terminal = study(TERMINAL, counts(1, 30, 20))
    moves = ledger(terminal, speeds=(0.5, 1, 1)).moves
    assert_mean(moves / HOURS, cycle_times.quay_crane_rate(terminal, 0.5))

    terminal = study(TERMINAL, counts(8, 1, 1), {"yc.groups.slow": {"count": 1, "speed": 0.8}})
    moves = ledger(terminal, speeds=(1, 0.5, 1), congestion=2.0).moves
    assert_mean(moves / HOURS, cycle_times.vehicle_rate(terminal, 0.5, 2.0))

    terminal = study(TERMINAL, counts(4, 20, 1))
    moves = ledger(terminal, speeds=(1, 1, 0.5), rehandles=0.35).moves
    assert_mean(moves / HOURS, cycle_times.yard_crane_rate(terminal, 0.5, 0.35))


def test_operating_hours_are_the_simulated_hours_of_lifting_and_driving():
    slow = {f"{fleet}.groups.slow": {"count": 1, "speed": 0.5} for fleet in ("qc", "ht", "yc")}
    terminal = study(TERMINAL, counts(1, 1, 1), slow, {"yc.landside_per_hour": 0.5})
    time, moves = ledger(terminal)
    operating = [Activity.LIFTING, Activity.LOADED, Activity.EMPTY, Activity.LANDSIDE]
    for index, fleet in enumerate(terminal.fleets):
        simulated = time[:, index, operating].sum(axis=1).mean() / HOUR * 8760 / HOURS
        expected = cycle_times.operating_hours_per_year(
            terminal, fleet, moves.mean() * 8760 / HOURS
        )
        assert simulated == pytest.approx(expected, rel=0.015), fleet


LOADING = {
    "ht.hold_up": {"chance": 0.25, "mean_minutes": 8},
    "qc.loading": {"lift_factor": 1.5, "pause_factor": 2},
    "ht.loading": {"loaded_factor": 0.5, "empty_factor": 2},
    "yc.loading.lift_factor": 0.4,
}


def test_hold_ups_and_loading_have_the_times_worked_out_by_hand():
    terminal, shares = study(TERMINAL, LOADING), (0, 0.5, 1)
    for rate, conditions, minutes in (
        (cycle_times.quay_crane_rate, [1], [2 + 1, 2.5 + 1.5, 3 + 2]),
        (cycle_times.vehicle_rate, [1, 1], [6 + 3 + 5, 4 + 4.5 + 3.5, 2 + 6 + 2]),
        (cycle_times.yard_crane_rate, [1, 0.5], [5 + 2.5, 3.5 + 2.5, 2 + 2.5]),
    ):
        rates = [rate(terminal, *conditions, load_share=share) for share in shares]
        assert rates == pytest.approx(75 / np.array(minutes))
    assert cycle_times.vehicles_per_crane(terminal) == 4  # A trip takes 10 minutes, and a lift 3.


@pytest.mark.parametrize("loading", [False, True])
def test_hold_ups_and_loading_are_simulated_at_their_rates_and_operating_hours(loading):
    share, plenty = float(loading), {"ht.loading.per_crane": 30}
    for fleet, sizes, rate, conditions in (
        ("qc", (1, 30, 20), cycle_times.quay_crane_rate, [1]),
        ("ht", (8, 1, 1), cycle_times.vehicle_rate, [0.5, 2]),
        ("yc", (4, 20, 1), cycle_times.yard_crane_rate, [1, 0.35]),
    ):
        terminal = study(TERMINAL, LOADING, plenty, counts(*sizes))
        disturbed = {"ht": {"speeds": (1, 0.5, 1), "congestion": 2.0}, "yc": {"rehandles": 0.35}}
        moves = ledger(terminal, loading=loading, **disturbed.get(fleet, {})).moves
        assert_mean(moves / HOURS, rate(terminal, *conditions, load_share=share))

    terminal = study(TERMINAL, LOADING, counts(1, 1, 1), {"yc.landside_per_hour": 0.5})
    time, moves = ledger(terminal, loading=loading)
    operating = [Activity.LIFTING, Activity.LOADED, Activity.EMPTY, Activity.LANDSIDE]
    yearly_moves = moves.mean() * 8760 / HOURS
    expected = [
        cycle_times.operating_hours_per_year(terminal, fleet, yearly_moves, share)
        for fleet in terminal.fleets
    ]
    simulated = time[:, :, operating].sum(axis=2).mean(axis=0) / HOUR * 8760 / HOURS
    assert simulated == pytest.approx(expected, rel=0.015)


def test_a_loading_crane_needs_vehicles_for_its_rate_between_pauses():
    terminal = study(TERMINAL, CONSTANT, counts(1, 30, 20))
    plant = plant_of(terminal)

    def waiting_share(plant):
        time = ledger(terminal, loading=True, plant=plant).time[:, QC]
        return time[:, Activity.HOLDING].sum() / time.sum()

    assert waiting_share(plant) < 0.02
    # A trip takes 12 minutes, and a lift with its pauses 3, which suggests 4 vehicles and 1 spare.
    assert waiting_share(plant._replace(rules=plant.rules._replace(vehicles_ahead=5))) > 0.05
