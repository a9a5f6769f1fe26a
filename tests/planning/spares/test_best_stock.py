"""The advised stock, against exhaustive search and against simulated parts."""

import heapq
import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import quaysim
from tests.terminals import assert_mean

STUDY = quaysim.load_study(None, {"spares.start": "2027-01-01"})
COLUMNS = ["installed", "price", "mtbf_years", "shape", "repair_hours", "lead_days"]
pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")


def advice(*values, **others):
    part = {"part": "part", **dict(zip(COLUMNS, values, strict=True)), **others}
    return quaysim.plan_spares(pd.DataFrame([part]), STUDY).parts.iloc[0]


def life_of(mtbf, shape):
    return stats.weibull_min(shape, scale=mtbf / math.gamma(1 + 1 / shape))


def random_parts(count):
    rng = np.random.default_rng(18)

    def between(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high), count))

    price, days, pooled = between(20, 2e5), between(1, 90), rng.random(count) < 0.25
    return pd.DataFrame(
        {
            "part": [f"p{at}" for at in range(count)],
            "installed": between(1, 60).round(),
            "price": price,
            "mtbf_years": between(0.5, 30),
            "shape": rng.choice([1, 2, 3.5], count),
            "repair_hours": between(1, 24),
            "lead_days": np.where(pooled, np.nan, days),
            "turnaround_days": np.where(pooled, days, np.nan),
            "downtime_per_hour": between(0.05, 2e4),
            "preventive_cost": 1.1 * price,
        }
    )


def exhaustive(part, age, policy, batches):
    """The stock, order quantity and yearly cost of the cheapest of all rules."""
    life = life_of(part.mtbf_years, part.shape)
    demand = part.installed / integrate.quad(life.sf, 0, min(age, life.isf(1e-15)))[0]
    demand *= life.cdf(age) if policy == "planned" else 1
    levels, counts = np.arange(250)[:, None], np.arange(300)
    days = np.fmin(part.lead_days, part.turnaround_days)
    chances = stats.poisson.pmf(counts, demand * days / 365)
    held = levels[:, 0] if policy == "pool" else (levels - counts).clip(0) @ chances
    waiting = (counts - levels).clip(0) @ chances
    by_level = 0.25 * part.price * held + 8760 * part.downtime_per_hour * waiting
    if not batches:
        return by_level.argmin(), int(policy != "pool"), by_level.min()
    cost, top, size = min(
        ((100 * demand + total) / size, lowest + size - 1, size)
        for lowest in range(100)
        for size, total in enumerate(by_level[lowest : lowest + 150].cumsum().tolist(), 1)
    )
    return top, size, cost


def test_on_random_parts_the_advice_is_the_best_of_all():
    parts = random_parts(200)
    advised = quaysim.plan_spares(parts, STUDY).parts.set_index("part")
    for part in parts.itertuples():
        row = advised.loc[part.part]
        age = row["best_age_years"] if row["replace"] else math.inf
        pooled, cheap = not math.isnan(part.turnaround_days), row["class"] == "C"
        policy = "pool" if pooled else "planned" if row["replace"] and not cheap else "bought"
        best = exhaustive(part, age, policy, batches=cheap and not pooled)
        found = row[["stock", "order_quantity", "stock_cost_per_year"]]
        assert list(found) == pytest.approx(best, rel=1e-6), part
    assert set(advised["policy"]) == {"eoq", "no_stock", "base_stock", "planned", "pool"}
    assert advised["policy"].value_counts().min() >= 3


def test_a_dear_part_of_class_c_is_not_stocked():
    part = advice(1, 200_000, 30, 1, 2, 4, downtime_per_hour=100)
    assert (part["class"], part["policy"], part["stock"]) == ("C", "no_stock", 0)
    # Once in 30 years: an order, and four days of waiting.
    assert part["stock_cost_per_year"] == pytest.approx((100 + 4 * 24 * 100) / 30)


def test_a_part_is_replaced_for_the_sake_of_safety():
    costs = {"downtime_per_hour": 0, "safety_cost": 100_000, "preventive_cost": 3000}
    part = advice(4, 3000, 2, 3, 2, 14, **costs)
    assert part["replace"]
    assert part["best_age_years"] == pytest.approx(0.55, abs=0.005)


def test_the_saving_is_that_of_all_the_installed_parts():
    part = advice(7, 1000, 2, 2, 4, 30, downtime_per_hour=2500, preventive_cost=2500)
    life, age = life_of(2, 2), part["best_age_years"]
    by_age = (12_500 * life.cdf(age) + 2500 * life.sf(age)) / integrate.quad(life.sf, 0, age)[0]
    assert part["saving_per_year"] == pytest.approx(7 * (12_500 / 2 - by_age))


def simulated_demand(rng, life, age, installed, lead, since, runs):
    """The failures in the lead time before each of 100 moments in five years, for each run."""
    moments, renewed = since + np.linspace(0.025, 4.975, 100), np.zeros((runs, installed))
    demand = np.zeros((runs, len(moments) + 1))
    while renewed.min() < since + 5:
        lives = life.rvs(renewed.shape, random_state=rng)
        renewed = renewed + np.minimum(lives, age)
        run, at = np.nonzero(lives < age)[0], renewed[lives < age]
        np.add.at(demand, (run, np.searchsorted(moments, at)), 1)
        np.add.at(demand, (run, np.searchsorted(moments, at + lead)), -1)
    return demand.cumsum(axis=1)[:, :-1]


def test_ropes_of_one_age_need_one_more():
    rope, costs = (40, 9500, 1.5, 3.5, 10, 42), {"downtime_per_hour": 2474, "preventive_cost": 11e3}
    assert advice(*rope, **costs)["stock"] == 6
    assert advice(*rope, **costs, last_replaced="2027-01-01")["stock"] == 7


@pytest.mark.parametrize(
    ("shape", "preventive_cost", "last_replaced", "since"),
    [(3.5, 1000, "2027-01-01", 0), (8, "", "2026-01-01", 1), (3.5, 1000, "2026-10-20", 0.2)],
)
def test_simulated_parts_of_one_age_confirm_their_stock(
    shape, preventive_cost, last_replaced, since
):
    costs = {"downtime_per_hour": 0.5, "safety_cost": 0, "preventive_cost": preventive_cost}
    if preventive_cost:
        costs["failure_cost"] = 3000
    else:
        costs["safety_cost"] = 1e5  # out of class C
    part = advice(40, 1000, 1.5, shape, 10, 42, **costs, last_replaced=last_replaced)
    age = part["best_age_years"] if part["replace"] else math.inf
    rng = np.random.default_rng(3)
    demand = simulated_demand(rng, life_of(1.5, shape), age, 40, 42 / 365, since, 4000)
    assert_mean((demand - part["stock"]).clip(0).mean(axis=1), part["backorders"])
    yearly = [(250 * (s - demand).clip(0) + 4380 * (demand - s).clip(0)).mean() for s in range(20)]
    assert part["stock"] == np.argmin(yearly)


def simulated_pool(rng, life, age, installed, spares, turnaround, years=30):
    """The mean number of positions that wait. One that waits does not wear."""
    services = np.minimum(life.rvs(20_000, random_state=rng), age)
    left = rng.choice(services, installed, p=services / services.sum()) * rng.random(installed)
    served = iter(services.tolist())
    away = iter((turnaround * rng.lognormal(-0.32, 0.8, 20_000)).tolist())
    events = sorted((time, "removal") for time in left.tolist())
    shelf, now, waited = spares, 0.0, 0.0
    while now < 1 + years:
        time, event = heapq.heappop(events)
        waited += max(-shelf, 0) * (time - now) * (now > 1)
        now, shelf = time, shelf + (1 if event == "return" else -1)
        if event == "removal":
            heapq.heappush(events, (now + next(away), "return"))
        if shelf >= 0 if event == "removal" else shelf <= 0:
            heapq.heappush(events, (now + next(served), "removal"))
    return waited / years


@pytest.mark.parametrize("shape", [1, 2])
def test_a_simulated_pool_confirms_its_formula(shape):
    costs = {"downtime_per_hour": 6, "preventive_cost": 14_000, "failure_cost": 60_000}
    part = advice(300, 45_000, 9, shape, 24, "", **costs, turnaround_days=20)
    assert part["replace"] == (shape > 1)
    age, rng = part["best_age_years"] if shape > 1 else math.inf, np.random.default_rng(4)
    waiting = {
        spares: [
            simulated_pool(rng, life_of(9, shape), age, 300, spares, 20 / 365) for _ in range(40)
        ]
        for spares in part["stock"] + np.array([-1, 0, 1])
    }
    yearly = {size: 0.25 * 45_000 * size + 6 * 8760 * np.array(w) for size, w in waiting.items()}
    if shape == 1:
        assert_mean(waiting[part["stock"]], part["backorders"])
        assert_mean(yearly[part["stock"]], part["stock_cost_per_year"])
    else:  # a wait spaces out the later overhauls by age, so they are more even than Poisson's
        assert 0.85 < np.mean(waiting[part["stock"]]) / part["backorders"] < 1
        assert yearly[part["stock"]].mean() == pytest.approx(part["stock_cost_per_year"], rel=0.04)
    assert min(yearly, key=lambda size: yearly[size].mean()) == part["stock"]
