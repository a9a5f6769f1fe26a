"""The formulas of spares, against recomputed tables and against a simulation of one part."""

import itertools
import json
import math
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from quaysim.planning.spares import bands
from quaysim.planning.spares.replacement import Replacement
from quaysim.planning.spares.stock import Stock
from quaysim.reproduction import plousios
from quaysim.reproduction.comparison import read_paper
from quaysim.terminal.laws import Weibull
from tests.terminals import assert_mean


def test_the_243_combinations_of_classes():
    costs = itertools.product([1e5, 1e4, 1e3], [2474, 1237, 0])
    times = list(itertools.product([0.1, 3, 8], [0.1, 3, 30], [1, 5, 20]))
    yearly = [bands.criticality(*cost, *time) for cost in costs for time in times]
    classes = Counter(bands.abc_class(cost, (30_000, 80_000)) for cost in yearly)
    assert classes == {"A": 35, "B": 57, "C": 151}


def test_criticality_matches_the_recomputed_table(reference):
    for row in reference("plousios_criticality.csv").itertuples():
        times = row.repair_h, row.lead_h / 24, row.interval_y
        cost = bands.criticality(row.hse_eur, row.downtime_eur_h, *times)
        assert cost == pytest.approx(row.cost_recomputed)
        assert bands.abc_class(cost, (30_000, 80_000)) == row.class_recomputed


def test_every_band_of_the_index():
    tables = json.loads((Path(__file__).parents[2] / "data/plousios_olthof.json").read_text())
    neutral = {
        "consumption_per_year": 0.5,
        "price_eur": 1e4,
        "penalty_eur_day": 1500,
        "lead_days": 5,
    }
    for name in neutral:
        for lower, upper, index in tables[name]:
            number = 2 * lower if upper is None else upper
            assert bands.stock_index(*(neutral | {name: number}).values()) == index


def test_replacement_ages_match_the_recomputed_table(reference):
    for row in reference("plousios_age_replacement.csv").itertuples():
        model = Replacement(Weibull(row.shape, 7), 100 * row.cost_ratio, 100)
        best, share = model.best_age(), bands.shortcut_share(row.shape, row.cost_ratio)
        assert best / model.life.mean == pytest.approx(row.age_over_mtbf_exact, abs=1e-4)
        assert 100 * model.saving(best) == pytest.approx(
            row.saving_vs_run_to_failure_pct, abs=0.006
        )
        assert str(share or "no PM") == row.age_over_mtbf_published
        excess = model.cost_rate((share or math.inf) * model.life.mean) / model.cost_rate(best) - 1
        assert 100 * excess == pytest.approx(row.excess_cost_of_rule_pct, abs=0.006)


@pytest.mark.parametrize(("shape", "failure_cost"), [(1, 50), (0.7, 50), (3, 1), (1.01, 1.5)])
def test_some_parts_should_run_to_failure(shape, failure_cost):
    assert Replacement(Weibull(shape, 1), failure_cost, 1).best_age() == math.inf


@given(st.floats(1, 20), st.floats(0, 14))
def test_no_age_is_cheaper_than_the_best(shape, digits):
    model = Replacement(Weibull(shape, 3), 10**digits, 1)
    least = min(model.cost_rate(age) for age in np.geomspace(1e-9, 30, 200))
    assert model.cost_rate(model.best_age()) <= least * (1 + 1e-9)


def test_base_stock_matches_the_recomputed_table(reference):
    stock = Stock(12, 0.0082, 50, 11_160_240)
    for row in reference("plousios_base_stock.csv").itertuples():
        assert stock.cost(row.S) == pytest.approx(row.total_recomputed, abs=0.006)
    assert [Stock(12, 0.0082, 50, 8760 * rate).best_level() for rate in (1575, 1590)] == [3, 4]


@given(st.floats(0, 200), st.floats(0, 1e9))
def test_the_best_level_has_the_least_cost(demand, penalty):
    levels, counts = np.arange(400)[:, None], np.arange(700)
    by_count = np.maximum(levels - counts, 0) + penalty * np.maximum(counts - levels, 0)
    costs = by_count @ stats.poisson.pmf(counts, demand)
    stock = Stock(demand, 1, 1, penalty)
    assert stock.cost(stock.best_level()) == pytest.approx(costs.min(), rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("demand", [0.01, 1, 6.05, 1000, 12_345])
def test_the_order_quantity_is_the_cheapest_whole_number(demand):
    cheapest = min(range(1, 2000), key=lambda size: 10 * demand / size + 0.5 * size / 2)
    assert Stock(demand, 0, 0.5, 1e6).best_batch(10) == (-1, cheapest)


def test_a_simulated_part_confirms_the_cost_rate():
    model = Replacement(Weibull(2, 9 / math.gamma(1.5)), 59_376, 14_000)
    lives = model.life.scale * np.random.default_rng(1).weibull(2, (50, 4000))
    for age in (model.best_age(), 2, math.inf):
        spent = np.where(lives < age, 59_376, 14_000).sum(axis=1)
        assert_mean(spent / np.minimum(lives, age).sum(axis=1), model.cost_rate(age))


def simulate_store(rng, reorder_point, quantity, demand, lead):
    """The time averages of backorders and of parts on the shelf, over 3,000 demands."""
    demands = rng.exponential(1 / demand, 3000).cumsum()
    deliveries = demands[quantity - 1 :: quantity] + lead
    times = np.concatenate([demands, deliveries])
    steps = np.concatenate([np.full(len(demands), -1), np.full(len(deliveries), quantity)])
    order = times.argsort()
    net = (reorder_point + quantity + steps[order].cumsum())[:-1]
    spans = np.diff(times[order].clip(max=demands[-1]))
    return np.average(np.maximum([-net, net], 0), axis=1, weights=spans)


@pytest.mark.parametrize(("reorder_point", "quantity"), [(-1, 1), (1, 1), (3, 1), (0, 4), (2, 5)])
def test_a_simulated_store_confirms_backorders_and_cost(reorder_point, quantity):
    rng, stock = np.random.default_rng(2), Stock(12, 0.2, 50, 900)
    runs = np.array([simulate_store(rng, reorder_point, quantity, 12, 0.2) for _ in range(40)])
    costs = runs @ [900, 50]
    assert_mean(runs[:, 0], stock.batch_backorders(reorder_point, quantity))
    assert_mean(costs + 30 * 12 / quantity, stock.batch_cost(reorder_point, quantity, 30))
    if quantity == 1:
        assert_mean(runs[:, 0], stock.backorders(reorder_point + 1))
        assert_mean(costs, stock.cost(reorder_point + 1))


def test_the_reproductions():
    ours = {row.quantity: row.ours for row in plousios.comparisons(read_paper("plousios"))}
    assert ours["criticality of the example"] == pytest.approx(53_638.4)
    assert ours["yearly cost at S = 3"] == pytest.approx(186.18, abs=0.005)
    assert (ours["best base stock S"], ours["stock-or-not index, drums"]) == (3, 12)
    assert ours["exact best age, motor, years"] == pytest.approx(5.79, abs=0.005)
