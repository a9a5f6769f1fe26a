"""An intervention in the simulation sets one thing from outside, and leaves all else as it was."""

import pandas as pd
import pytest
from scipy import stats

import quaysim
from quaysim.sim.windows.simulator import Draw, Simulator
from tests.terminals import counts, study

SMALL = study(counts(2, 6, 4))


def windows(count=3000, terminal=SMALL, engine="fast", **draw):
    return Simulator(terminal, engine).windows(Draw(**draw), 0, count)


def test_a_fleets_stops_come_from_windows_with_that_availability_and_nothing_else_changes():
    alone, forced = windows(), windows(do={"yc_availability": "low"})
    assert len(forced) == len(alone)
    assert set(forced["yc_availability"]) == {"low"}
    kept = [*SMALL.roots, "yc_operators", "qc_availability_value", "ht_availability_value"]
    pd.testing.assert_frame_equal(forced[kept], alone[kept])
    seen = alone.query("yc_availability == 'low'")
    values = [table["yc_availability_value"].round(9) for table in (forced, seen)]
    assert stats.ks_2samp(*values).pvalue > 0.01

    def by_plan(table):
        groups = table.groupby("pm_medium", observed=True)["yc_availability_value"]
        return stats.kruskal(*(group for _, group in groups)).pvalue

    assert by_plan(seen) < 1e-4 < 0.01 < by_plan(forced)


def test_a_fleet_set_to_be_always_available_works_as_one_that_never_stops():
    strict = study(counts(2, 6, 4), {"availability.complete.yc": [0.88, 1.0]})
    lives = {"yc.life.scale_hours": 1e9, "yc.pm_hours": {"minor": 0, "medium": 0, "major": 0}}
    forced = windows(
        300, quaysim.load_study(strict, {"run.warmup_hours": 0}), do={"yc_availability": "high"}
    )
    never = windows(300, quaysim.load_study(strict, {"run.warmup_hours": 0, **lives}))
    assert forced["moves"].tolist() == never["moves"].tolist()
    assert (
        forced["moves"].sum()
        > windows(300, quaysim.load_study(strict, {"run.warmup_hours": 0}))["moves"].sum()
    )


def test_operators_are_set_without_a_strike_and_in_spite_of_one():
    alone, none = windows(300), windows(300, do={"yc_operators": "low"})
    assert none["strike"].equals(alone["strike"])
    assert none["qc_operators"].equals(alone["qc_operators"])
    assert none["moves"].max() == 0
    full = {f"{fleet}_operators": "high" for fleet in ("qc", "ht", "yc")}
    in_strike, without = (windows(100, given={"strike": s}, do=full) for s in ("yes", "no"))
    assert in_strike["moves"].tolist() == without["moves"].tolist()


def test_a_window_depends_on_neither_its_chunk_nor_the_engine():
    draw = Draw(do={"qc_availability": "medium", "rain": "heavy"})
    whole = Simulator(SMALL).windows(draw, 0, 40)
    assert set(whole["rain"]) == {"heavy"}
    pd.testing.assert_frame_equal(Simulator(SMALL, "simpy").windows(draw, 37, 40), whole[37:])


def test_an_availability_that_the_fleet_never_has_is_refused():
    sound = study(counts(2, 6, 4), {"network.model": "base", "qc.life.scale_hours": 1e9})
    with pytest.raises(quaysim.InputError, match="qc_availability=low: the fleet has that"):
        windows(50, sound, do={"qc_availability": "low"})
