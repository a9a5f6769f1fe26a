"""Hold-ups, the yard's priority, blocks that are kept apart and loading's own times follow theory."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from quaysim.sim import streams
from quaysim.sim.clock import HOUR, MINUTE
from quaysim.sim.fast import engine
from quaysim.sim.plant import plant_of, steady_paces
from quaysim.sim.script import TASK, Kind, Script
from tests.terminals import CONSTANT, assert_mean, counts, study


def moves_of(terminal, hours, tasks=(Kind.DISCHARGE,)):
    """Return the moves of berths that each keep to one task, with their times in minutes."""
    script = Script(
        plant_of(terminal, berths=len(tasks)),
        aboard=0,
        opens=0,
        closes=hours * HOUR,
        keys=streams.children(np.uint64(5), 0, 1),
        paces=steady_paces(terminal, 1),
        switches=np.array([[0, berth, TASK, task] for berth, task in enumerate(tasks)]),
        offsets=np.array([0, len(tasks)]),
    )
    moves = pd.DataFrame(engine.record(script)[0].view(np.recarray))
    times = ["picked", "loaded", "at_yard", "stacked"]
    return moves.assign(**(moves[times] / MINUTE))


def test_a_hold_up_has_its_chance_and_is_exponential():
    terminal = study(CONSTANT, {"ht.hold_up": {"chance": 0.3, "mean_minutes": 6}})
    extra = moves_of(terminal, 100).eval("at_yard - loaded - 3")
    held = extra[extra > 1e-6]
    assert_mean(extra > 1e-6, 0.3)
    assert_mean(held, 6)
    assert stats.kstest(held, stats.expon(scale=6).cdf).pvalue > 0.001


@pytest.mark.parametrize("queue", ["shared", "block"])
@pytest.mark.parametrize("priority", ["arrival", "vessels"])
def test_the_waits_at_a_yard_crane_are_those_of_cobham(queue, priority):
    """Long and scattered drives make the vehicles' arrivals nearly Poisson (Cobham 1954)."""
    settings = {
        "run.time_law": "gamma",
        "qc": {"moves_per_hour": 3, "cv": 1},
        "ht": {"loaded_minutes": 60, "cv": 1},
        "yc": {"moves_per_hour": 15, "cv": 0, "landside_per_hour": 6},
        "yc.queue": queue,
        "yc.priority": priority,
    }
    terminal = study(counts(1, 60, 1), settings)
    utilisation, lift = {"vessels": 3 / 15, "all": 9 / 15}, 4
    residual = utilisation["all"] * lift / 2
    ahead = utilisation["vessels" if priority == "vessels" else "all"]
    moves = moves_of(terminal, 20_000)
    waits = moves.eval("stacked - at_yard").groupby(moves["kind"]).mean() - lift
    # The lorries are few, and one that waits cannot come again, which shortens the longer waits.
    assert waits[Kind.DISCHARGE] == pytest.approx(residual / (1 - ahead), rel=0.12)
    if priority == "vessels":
        assert waits[Kind.LANDSIDE] > 2 * waits[Kind.DISCHARGE]


@pytest.mark.parametrize("rotation", [0, 0.5])
def test_loads_and_discharges_that_are_kept_apart_never_meet_at_a_block(rotation):
    def meetings(blocks):
        """Count the vehicles that found one of the other kind at their yard crane."""
        yard = {"yc.queue": "block", "yc.rotation": rotation, "yc.loading.blocks": blocks}
        # With no more vehicles than blocks, some block is always clear of the other kind.
        moves = moves_of(study(counts(2, 6, 6), yard), 200, (Kind.DISCHARGE, Kind.LOAD))
        moves["leaves"] = moves["loaded"].where(moves["kind"] == Kind.LOAD, moves["stacked"])
        moves = moves.sort_values("at_yard")
        before = moves.groupby("yard_crane").shift()
        assert (pd.crosstab(moves["kind"], moves["yard_crane"], normalize="index") > 0.1).all(
            axis=None
        )
        return ((before["kind"] != moves["kind"]) & (before["leaves"] > moves["at_yard"])).sum()

    assert meetings("apart") == 0 < meetings("mixed")


def test_a_single_block_serves_both_kinds_as_if_they_were_mixed():
    mixed, apart = (
        moves_of(
            study(counts(2, 6, 1), {"yc.queue": "block", "yc.loading.blocks": blocks}),
            20,
            (Kind.DISCHARGE, Kind.LOAD),
        )
        for blocks in ("mixed", "apart")
    )
    assert apart.equals(mixed)
    assert set(apart["kind"]) == {Kind.DISCHARGE, Kind.LOAD}


def test_each_step_of_a_load_takes_its_own_time_and_is_never_held_up():
    own_times = {
        "qc.loading.lift_factor": 0.7,
        "ht.loading": {"loaded_factor": 0.5, "empty_factor": 2},
        "yc.loading.lift_factor": 1.25,
        "ht.hold_up.chance": 1,
    }
    moves = moves_of(study(CONSTANT, counts(1, 1, 1), own_times), 2, [Kind.LOAD])
    first = moves.loc[0, ["at_yard", "loaded", "stacked"]]
    assert first.tolist() == pytest.approx(np.cumsum([5, 3, 1.5 + 1.5]))
    assert moves["stacked"].diff()[1:].tolist() == pytest.approx([9.5] * (len(moves) - 1))


@pytest.mark.parametrize("per_crane", [1, 2, 3])
def test_few_vehicles_for_each_loading_crane_set_its_rate_by_littles_law(per_crane):
    terminal = study(CONSTANT, counts(2, 20, 8), {"ht.loading.per_crane": per_crane})
    loads = len(moves_of(terminal, 100, [Kind.LOAD]))
    assert loads == pytest.approx(2 * per_crane * 100 * 60 / (2.5 + 2.4 + 3), rel=0.005)
