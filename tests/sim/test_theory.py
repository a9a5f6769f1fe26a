"""The simulation against results that are known without it."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

import quaysim
from quaysim.sim import streams
from quaysim.sim.clock import HOUR
from quaysim.sim.conditions import draw_conditions
from quaysim.sim.script import Activity
from quaysim.sim.windows.histories import through_the_year
from quaysim.sim.windows.outages import draw_outages, wear_of
from quaysim.terminal.laws import Spread
from quaysim.terminal.maintenance import PLANS, Plan
from tests.terminals import CALM, CONSTANT, MID_AGED, NO_PM, UNFAILING, assert_mean, counts, study

ENGINES = pytest.mark.parametrize("engine", ["fast", "simpy"])
QC_REPAIR = stats.truncnorm(-2, np.inf, 24, 12).mean()


def simulate(terminal, windows=1, given=CALM, engine="fast"):
    return quaysim.simulate(terminal, windows=windows, given=given, engine=engine, jobs=1)


@ENGINES
@pytest.mark.parametrize(
    ("fleets", "per_hour"),
    [((2, 20, 8), 2 * 28), ((4, 3, 8), 3 * 60 / (3 + 2.4 + 2.5)), ((4, 20, 2), 2 * 25)],
    ids=["quay", "vehicles", "yard"],
)
def test_throughput_is_the_bottlenecks_rate(engine, fleets, per_hour):
    terminal = study(CONSTANT, UNFAILING, counts(*fleets), {"run.window_hours": 40})
    moves = simulate(terminal, engine=engine)["moves"][0]
    assert moves == pytest.approx(40 * per_hour, abs=3)


def test_long_run_availability_is_mtbf_over_mtbf_plus_mttr():
    mtbf = stats.weibull_min(1.5, scale=500).mean()
    base = study({"network.model": "base"})
    # Both the stationary opening of a short window and the renewals of a long one must give it.
    for hours, count in ((1, 200_000), (20_000, 300)):
        keys = streams.children(streams.root_key(1, "test"), 0, count)
        stops = draw_outages(wear_of(base)[0], keys, np.ones(count, int), {}, 0, hours)
        down = np.bincount(stops[:, 0], stops[:, 4] - stops[:, 3], count) / HOUR / hours / 4
        assert_mean(down, QC_REPAIR / (mtbf + QC_REPAIR))


def test_windows_report_that_availability():
    mtbf = stats.weibull_min(1.5, scale=500).mean()
    windows = simulate(study({"network.model": "base"}), 8000, MID_AGED)
    assert_mean(1 - windows["qc_availability_value"], QC_REPAIR / (mtbf + QC_REPAIR))


def year_of(terminal, plan, hours=8760.0, count=400):
    """The stops of mid-aged quay cranes from the start of the maintenance year."""
    keys = streams.children(streams.root_key(1, "test"), 0, count)
    ages, plans = np.ones(count, int), np.full(count, PLANS.index(plan))
    return through_the_year(wear_of(terminal)[0], keys, ages, plans, np.zeros(count), hours)


@pytest.mark.parametrize("hours", [300.0, 2000.0, 8000.0])
def test_failures_under_minimal_repair_follow_the_power_law(hours):
    instant = study({"qc.repair": {"mean_hours": 0.01, "sd_hours": 0}})
    stops = year_of(instant, Plan(), hours, count=1500)
    failures = np.bincount((4 * stops[:, 0] + stops[:, 1]).astype(int), minlength=6000)
    assert_mean(failures, (hours / 500) ** 1.5)
    assert failures.var() == pytest.approx(failures.mean(), rel=0.1)  # a Poisson count


@pytest.mark.parametrize(
    ("effect", "availability"), [("adjusted-weibull", 0.953), ("kijima1", 0.83), ("kijima2", 0.90)]
)
def test_a_year_of_weekly_medium_pm_matches_an_independent_simulation(effect, availability):
    stops = year_of(study({"maintenance.effect": effect}), Plan(medium="weekly"))
    down = (np.minimum(stops[:, 4], 8760) - stops[:, 3]).sum() / 8760 / 1600
    assert 1 - down == pytest.approx(availability, abs=0.006)


def test_pm_is_staggered_and_takes_its_hours():
    stops = year_of(study({"qc.life.scale_hours": 1e15}), Plan(major="monthly"), count=1)
    assert (stops[:, 2] == Activity.PM).all()
    assert stops[:, 4] - stops[:, 3] == pytest.approx([24] * 48)
    assert np.diff(np.sort(stops[:, 3])) == pytest.approx([8760 / 48] * 47)


def loop_throughput(vehicles, lift, loaded, stack, empty):
    """Solve the Markov chain of one quay crane, one yard crane and a few vehicles, given rates.

    A state is the number of vehicles at the quay (-1: the crane holds a container and has none),
    loaded and at the yard; the others are on the empty leg.
    """
    ranges = range(-1, vehicles + 1), range(vehicles + 1), range(vehicles + 1)
    states = [s for s in itertools.product(*ranges) if max(s[0], 0) + s[1] + s[2] <= vehicles]
    rates = np.zeros((len(states), len(states)))
    for at, (quay, road, yard) in enumerate(states):
        returning = vehicles - max(quay, 0) - road - yard
        for rate, to in [
            (lift * (quay >= 0), (quay - 1, road + (quay > 0), yard)),
            (loaded * road, (quay, road - 1, yard + 1)),
            (stack * (yard > 0), (quay, road, yard - 1)),
            (empty * returning, (quay + 1, road + (quay < 0), yard)),
        ]:
            if rate:
                rates[at, states.index(to)] += rate
    balance = np.vstack([(rates - np.diag(rates.sum(axis=1))).T, np.ones(len(states))])
    chance = np.linalg.lstsq(balance, np.eye(len(states) + 1)[-1])[0]
    return stack * sum(p for p, (_, _, yard) in zip(chance, states, strict=True) if yard)


@pytest.mark.parametrize(("engine", "windows"), [("fast", 4000), ("simpy", 60)])
def test_a_small_exponential_loop_agrees_with_its_markov_chain(engine, windows):
    exponential = {
        "run.time_law": "gamma",
        "run.warmup_hours": 3,
        "qc.cv": 1,
        "ht.cv": 1,
        "yc.cv": 1,
    }
    moves = simulate(study(UNFAILING, counts(1, 3, 1), exponential), windows, engine=engine)[
        "moves"
    ]
    assert_mean(moves, 8 * loop_throughput(3, lift=28, loaded=20, stack=25, empty=24))


@pytest.mark.parametrize(
    ("law", "exact"),
    [
        (Spread(0.25), stats.lognorm(math.sqrt(math.log(1.0625)), scale=1.0625**-0.5)),
        (Spread(1, "gamma"), stats.expon()),
    ],
)
def test_tabulated_draws_follow_their_law(law, exact):
    table = streams.quantile_table(law.quantile, 1)
    sample = list(itertools.islice(streams.stream(np.uint64(7), 1, table=table), 200_000))
    assert stats.kstest(sample, exact.cdf).pvalue > 0.001
    assert np.std(sample) == pytest.approx(exact.std(), rel=0.01)
    assert abs(np.corrcoef(sample[1:], sample[:-1])[0, 1]) < 0.01


class TestDelays:
    """With constant times and spare capacity, each definition can be worked out by hand."""

    terminal = study(CONSTANT, UNFAILING, counts(4, 30, 10))

    def values(self, **given):
        return simulate(self.terminal, 200, CALM | given).filter(like="_value").mean()

    def test_the_reference_terminal_has_none(self):
        assert self.values().filter(like="delay").max() < 1e-6

    def test_weather_slows_the_quay(self):
        values = self.values(wind="medium", rain="moderate")
        assert values["qc_delay_value"] == pytest.approx(1 - 0.7 * 0.85)
        assert values["total_delay_value"] == pytest.approx(1 - 0.7 * 0.85, abs=0.005)

    def test_congestion_adds_to_the_empty_leg(self):
        added_hours = 4 * 28 * 0.6 * 2.5 / 60
        value = self.values(busyness="high")["ht_delay_empty_value"]
        assert value == pytest.approx(added_hours / 30, rel=0.01)

    def test_rehandles_cost_the_yard_crane_and_the_vehicle_under_it(self):
        values, hours = self.values(storage="high"), 4 * 28 * 0.35 / 25
        assert values["yc_delay_value"] == pytest.approx(hours / 10, rel=0.02)
        assert values["ht_delay_loaded_value"] == pytest.approx(hours / 30, rel=0.02)

    def test_a_crane_without_a_driver_is_exactly_on_the_cut(self):
        terminal = study(CONSTANT, UNFAILING, {"network.model": "complete"})
        windows = simulate(terminal, 5, CALM | NO_PM | {"qc_operators": "medium"})
        assert windows["qc_delay_value"].tolist() == pytest.approx([0.25] * 5)
        assert set(windows["qc_delay"]) == {"high"}
        assert set(windows["qc_availability"]) == {"high"}
        assert set(windows["qc_effective_availability"]) == {"medium"}

    def test_cranes_are_charged_for_vehicles_that_are_missing(self):
        settings = counts(4, 16, 10) | {
            "network.model": "complete",
            "operators.staffed.medium": 0.5,
        }
        given = CALM | NO_PM | {"ht_operators": "medium", "qc_operators": "high"}
        windows = simulate(
            study(CONSTANT, UNFAILING, settings), 3, given | {"yc_operators": "high"}
        )
        lost = 1 - 8 * 60 / 7.9 / (4 * 28)
        assert windows["qc_delay_value"].tolist() == pytest.approx([lost] * 3, abs=0.01)


@ENGINES
@pytest.mark.parametrize("fleets", [(1, 1, 1), (4, 20, 8)])
def test_storms_strikes_and_fleets_of_one_finish(engine, fleets):
    fragile = study(
        counts(*fleets), {f"{fleet}.life.scale_hours": 30 for fleet in ("qc", "ht", "yc")}
    )
    for given in ({"wind": "high"}, {"strike": "yes"}, {}):
        windows = simulate(fragile, 10, given, engine)
        assert windows.filter(like="_value").stack().between(0, 1).all()
        if given:
            assert (windows["moves"] == 0).all()
            assert windows["qc_delay_value"].tolist() == pytest.approx([1] * 10)


def test_oversampled_roots_are_weighted_back_to_their_priors():
    keys = streams.children(streams.root_key(1, "test"), 0, 50_000)
    codes, weight = draw_conditions(study(), keys, {}, oversample=True)
    assert (codes["wind"] == 2).mean() > 0.08
    assert_mean(weight * (codes["wind"] == 2), 0.003)
    assert_mean(weight * (codes["strike"] == 1), 0.05)
    assert_mean(weight * (codes["qc_operators"] == 1), 0.95 * (0.6 * 0.10 + 0.4 * 0.15))
