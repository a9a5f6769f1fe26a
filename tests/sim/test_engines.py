"""What holds on every terminal, and that the two engines are one model."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import quaysim
from quaysim.sim.fast import engine as engine_fast
from quaysim.sim.model import engine as engine_simpy
from quaysim.sim.model import units
from quaysim.sim.model.terminal import Container
from quaysim.sim.script import Kind
from quaysim.sim.windows.simulator import Draw, Simulator
from tests.terminals import counts, random_script, study

SEEDS = st.integers(0, 10**6)


@given(SEEDS, st.booleans(), st.booleans())
def test_containers_are_conserved_and_each_units_time_adds_up(seed, constant, rostered):
    script = random_script(seed, constant, windows=1, rostered=rostered)
    made, stacked = [], []

    def counted(*fields):
        made.append(Container(*fields))
        return made[-1]

    with mock.patch("quaysim.sim.model.terminal.Container", counted):
        terminal = engine_simpy.set_up(script, 0)
        terminal.on_set_down = lambda box: box.kind == Kind.LANDSIDE or stacked.append(box)
        for until in (script.closes // 3, script.closes):
            terminal.env.run(until=until)
            held = [box for unit in terminal.units for box in unit.boxes]
            assert len({id(container) for container in held + stacked}) == len(made)
            assert len(held) + len(stacked) == len(made)
            assert all(sum(unit.time) == until and min(unit.time) >= 0 for unit in terminal.units)


@given(SEEDS, st.booleans())
def test_stopped_time_is_the_union_of_the_stops(seed, constant):
    script = random_script(seed, constant, windows=1)
    ticks = np.clip(script.switches[:, 0], script.opens, script.closes)
    union = 0
    for unit in range(script.plant.counts.sum()):
        own = script.switches[:, 1] == unit
        union += np.diff(ticks[own])[np.cumsum(script.switches[own, 3])[:-1] > 0].sum()
    time = engine_fast.play(script).time[0]
    assert time[:, :4].sum() == union
    assert (time.sum(axis=1) == script.plant.counts * (script.closes - script.opens)).all()


def agree(script):
    fast, simpy = ((*e.play(script), *e.record(script)) for e in (engine_fast, engine_simpy))
    return all(map(np.array_equal, fast, simpy))


@pytest.mark.parametrize("constant", [True, False])
@pytest.mark.parametrize("rostered", [True, False])
def test_the_engines_agree_to_the_tick_on_random_terminals(constant, rostered):
    scripts = {seed: random_script(seed, constant, 2, rostered) for seed in range(40)}
    assert [seed for seed, script in scripts.items() if not agree(script)] == []


def test_that_agreement_catches_a_planted_difference(monkeypatch):
    enter = units.Line.enter

    def last_come_first_served(line, unit):
        line.opposite.waiting.rotate()
        enter(line, unit)

    monkeypatch.setattr(units.Line, "enter", last_come_first_served)
    assert not all(agree(random_script(seed, constant=True)) for seed in range(5))


@pytest.mark.parametrize(
    "settings",
    [
        {"network.model": "base"},
        {"maintenance.effect": "adjusted-weibull", "run.time_law": "gamma"},
        {"maintenance.effect": "kijima1", "run.warmup_hours": 0},
        {"maintenance.effect": "kijima2", "operators.staffed.high": 0.9},
    ],
)
def test_the_engines_give_the_same_table(settings):
    fast, simpy = (Simulator(study(settings), e).windows(Draw(), 0, 15) for e in ("fast", "simpy"))
    assert fast.equals(simpy)


class TestInDistribution:
    """On different seeds, so that the comparison would stand even if the engines shared no numbers."""

    terminal = study(counts(2, 7, 3), {"run.window_hours": 3})

    def differing(self, simpy_windows, terminal):
        fast = quaysim.simulate(terminal, windows=20_000, seed=2)
        columns = [*fast.filter(like="_value"), "moves"]
        tests = {c: stats.ks_2samp(fast[c].round(9), simpy_windows[c].round(9)) for c in columns}
        return [column for column, test in tests.items() if test.pvalue < 0.001]

    @pytest.fixture(scope="class")
    @classmethod
    def simpy_windows(cls):
        return quaysim.simulate(cls.terminal, windows=1000, seed=1, engine="simpy", jobs=1)

    def test_every_measured_column_agrees(self, simpy_windows):
        assert self.differing(simpy_windows, self.terminal) == []

    def test_a_planted_difference_is_caught(self, simpy_windows):
        slower = quaysim.load_study(self.terminal, {"qc.moves_per_hour": 25})
        assert "moves" in self.differing(simpy_windows, slower)
