"""Each estimate from a list is set against the formula that made the list, or against arithmetic."""

import numpy as np
import pandas as pd
import pytest

import quaysim
from quaysim.records.calls import check, disturbances, fleets, pace, stays, stops, traffic, weather
from quaysim.records.calls.berthings import hours_of
from quaysim.terminal.weather import read_weather
from tests.records.calls.lists import START, formula_calls, times

STUDY = quaysim.load_study()
FORMULA = stays.StayFormula(crane_rate=28)
CURVE = np.array([2, np.log(3), 0.3])
NONE = stops.no_spans()


def by_key(values):
    return {value.key: value for value in values}


def stops_of(calls, listed=NONE):
    return stops.find_stops(calls, calls["usual_hours"].to_numpy(), listed, NONE)


def without_arrivals(calls, first_hour, last_hour):
    missing = calls["arrival"].between(*times([first_hour, last_hour]))
    return calls[~missing].reset_index(drop=True)


def test_the_curves_errors_are_its_scatter_over_many_lists():
    fits = [stays.stay_statistics(formula_calls(300, seed), FORMULA) for seed in range(120)]
    scores = np.array([(fit.curve - CURVE) / fit.curve_errors for fit in fits])
    assert np.abs(scores.mean(axis=0)).max() < 0.5
    assert scores.std(axis=0) == pytest.approx(1, abs=0.2)
    variances = np.array([fit.variance for fit in fits])
    assert variances.mean(axis=0) == pytest.approx(0.15**2 * np.array([1, (2 / 300) ** 0.5]), 0.12)


def paced(calls, seed, fixed=2, c=3, exponent=0.3, cv=0.15, falls=0.25):
    """Give calls the stays of a quay where nothing varies but each call's pace."""
    moves = calls["moves"]
    sd = np.log1p(cv**2) ** 0.5 * (np.maximum(moves, 100) / 1000) ** -falls
    slowness = np.random.default_rng(seed).lognormal(-(sd**2) / 2, sd)
    cranes = np.maximum(c * (moves / 1000) ** exponent, 1)
    return calls.assign(stay_hours=fixed + slowness * moves / (28 * cranes))


def test_the_spread_of_pace_by_size_is_found_with_ranges_that_hold_it():
    found = []
    for seed in range(20):
        calls = paced(formula_calls(800, seed, size=300), [seed, 9])

        def simulate(study, calls=calls, seed=seed):
            of = study.timeline
            curve = (2 * of.before_lifts_hours, of.cranes.per_1000_moves, of.cranes.exponent)
            return [paced(calls, [seed, n], *curve, of.pace_cv, of.pace_exponent) for n in (0, 1)]

        values = by_key(pace.fit_pace(STUDY, calls, FORMULA, [], simulate).values)
        rows = [values[f"timeline.{key}"] for key in ("pace_cv", "pace_exponent")]
        found.append([(row.value, row.low, row.high) for row in rows])
    value, low, high = np.transpose(found, (2, 0, 1))
    assert value.mean(axis=0) == pytest.approx([0.15, 0.25], rel=0.15)
    assert (((low < [0.15, 0.25]) & (high > [0.15, 0.25])).sum(axis=0) >= 17).all()
    assert ((high - low).mean(axis=0) < 8 * value.std(axis=0)).all()


def test_mistyped_dates_and_empty_departures_hardly_move_the_curve():
    calls = formula_calls()
    clean = stays.stay_statistics(calls, FORMULA)
    calls.loc[::100, "stay_hours"] += 24 * 365
    calls.loc[1::100, "stay_hours"] = 0.02
    calls.loc[2::20, "stay_hours"] = np.nan
    spoilt = stays.stay_statistics(calls, FORMULA)
    assert (np.abs(spoilt.curve - clean.curve) < clean.curve_errors).all()
    assert spoilt.variance.value < 1.3 * clean.variance.value


def test_calls_of_one_size_leave_the_curve_wide_open():
    calls = formula_calls().assign(moves=500)
    fit = stays.stay_statistics(calls, FORMULA)
    assert FORMULA.hours(fit.curve, np.array(500)) == pytest.approx(calls.stay_hours.median(), 0.05)
    assert fit.curve_errors[2] > 1


def test_a_gap_in_the_list_is_neither_less_traffic_nor_a_closure():
    calls = without_arrivals(formula_calls(2400), 540, 920)
    found = stops_of(calls)
    assert found.table()["kind"].tolist() == ["gap"]
    values = by_key(traffic.traffic_values(STUDY, calls, found))
    rate, cv = values["timeline.calls_per_year"], values["timeline.arrival_cv"]
    assert rate.low < 8760 / 4 < rate.high < 1.08 * rate.low
    assert cv.low < 0.6 < cv.high < 0.9
    assert values["timeline.season"].value == pytest.approx([1] * 12, abs=0.05)
    size, spread = values["timeline.loads.mean"], values["timeline.loads.cv"]
    assert size.low < 200 * np.exp(0.18) < size.high < 1.07 * size.low
    assert spread.low < np.sqrt(np.expm1(0.36)) < spread.high < 1.2 * spread.low


def test_a_short_list_keeps_the_season_and_allows_for_it():
    calls = formula_calls(150)  # All are in January.
    study = quaysim.load_study(None, {"timeline.season": [2] + [1] * 11})
    values = by_key(traffic.traffic_values(study, calls, stops_of(calls)))
    assert values["timeline.arrival_cv"].source == values["timeline.season"].source == "assumed"
    assert values["timeline.calls_per_year"].value == pytest.approx(2190 * 396 / 365 / 2, 0.1)


def test_closures_are_listed_or_found_and_counted_once():
    calls = formula_calls(1095, gap_hours=2)
    calls = without_arrivals(without_arrivals(calls, 300, 340), 900, 940)
    starts = hours_of(calls["berthed"]) - hours_of(times([0]))
    caught = (starts + calls["stay_hours"] > 1500) & (starts < 1530)
    calls.loc[caught, "stay_hours"] += np.minimum(1530 - starts[caught], 30)
    found = stops_of(calls, listed=hours_of(times([300, 340, -90, -60])).reshape(2, 2))
    table = found.table()
    assert table["kind"].tolist() == ["listed closure", "lull", "standstill"]
    assert table["hours"].tolist() == pytest.approx([40, 40, 30], abs=7)
    rate, _ = stops.closure_values(STUDY, found, has_file=True, has_wind=True)
    less_storms, _ = stops.closure_values(STUDY, found, has_file=True, has_wind=False)
    assert rate.value - less_storms.value == pytest.approx(0.003 * 365)
    # These are the published 95% limits for a Poisson count of 3, here in a quarter of a year.
    assert (rate.value, rate.low, rate.high) == pytest.approx(4 * np.array([3, 0.619, 8.767]), 0.05)
    assert stops.outside(calls, stops.closures_of(STUDY, found))["stay_hours"][caught].count() <= 2

    assert by_key(stops.strike_values(STUDY, found))["priors.strike.yes"].value == 0
    striking = quaysim.load_study(None, {"priors.strike": {"no": 0.98, "yes": 0.02}})
    assert by_key(stops.strike_values(striking, found))["priors.strike.yes"].value == 0.02
    assert len(stops.closures_of(striking, found)) == 2


@pytest.mark.parametrize(
    ("names", "settings", "berths"),
    [(0, {}, 3), (2, {}, 3), (5, {}, 5), (50, {}, 3), (5, {"timeline.berths": 4}, 4)],
)
def test_berths_are_those_stated_or_more_if_more_vessels_lay_alongside(names, settings, berths):
    calls = pd.DataFrame({"berthed": times(4 * np.arange(100))})
    if names:
        calls["berth"] = [f"B{number % names}" for number in range(100)]
    # A fourth vessel overlaps by half an hour, which may be a rounded departure.
    value = fleets.berths_value(quaysim.load_study(None, settings), calls, np.full(100, 12.5))
    assert value.value == berths


def test_fleets_are_sized_unless_the_user_has_counted_them():
    calls = pd.DataFrame({"berthed": times(4 * np.arange(100))})

    def counts(settings):
        study = quaysim.load_study(None, settings)
        return list(fleets.fleet_values(study, calls, np.full(100, 12.0), np.full(100, 3.0)))

    # Three vessels want 9 cranes. A vehicle's trip takes 3.7 lifts, and a yard job 1.18 moves.
    assert [value.value for value in counts({})] == [10, 50, np.ceil(280 * 1.18 / 25 / 0.7)]
    cranes, vehicles, _ = counts({"qc.count": 6})
    assert (cranes.value, cranes.source, vehicles.value) == (6, "assumed", 30)
    assert "would take 10" in cranes.note


def slowed(calls, hourly_speed):
    """Work through each call's hours at the speed of each hour."""
    hours = np.arange(len(hourly_speed) + 1)
    done = np.append(0, np.cumsum(hourly_speed))
    starts = hours_of(calls["berthed"]) - hours_of(times([0]))
    ends = np.interp(np.interp(starts + 1, hours, done) + calls["stay_hours"] - 2, done, hours)
    return calls.assign(stay_hours=ends + 1 - starts)


def test_the_cost_of_rain_is_found_though_the_wet_months_are_slow_anyway():
    days = np.arange(240)
    is_heavy = np.random.default_rng(1).random(240) < np.where(days < 122, 0.1, 0.5)
    rain = pd.DataFrame({"date": times(24 * days), "rain (mm)": 30.0 * is_heavy})
    calls = slowed(formula_calls(1400), np.repeat(np.where(is_heavy, 0.8, 1), 24))
    calls.loc[calls["arrival"] > START + pd.Timedelta(days=122), "stay_hours"] *= 1.3
    effects = weather.weather_effects(STUDY, calls, read_weather(rain, STUDY.input), FORMULA, CURVE)
    heavy = effects.set_index("state").loc["heavy"]
    assert 0.7 < heavy.speed_low < 0.8 < heavy.speed_high < 0.9
    working = 1 - 2 / calls["usual_hours"].median()
    assert heavy.low < working * 0.25 < heavy.high
    assert heavy.assumed_longer == pytest.approx(working * 3 / 7, 0.1)
    values = by_key(weather.speed_values(effects))
    assert values["qc.weather.rain.light"][1:3] == (0.95, "assumed")


@pytest.mark.parametrize(("speed", "limit"), [(0.6, 7), (1.0, 10.8)])
def test_the_wind_from_which_work_slows_is_found_only_if_it_does(speed, limit):
    winds = np.repeat(np.random.default_rng(2).uniform(0, 12, 220).round(1), 12)
    table = pd.DataFrame({"time": times(np.arange(len(winds))), "wind (m/s)": winds})
    calls = slowed(formula_calls(), np.where(winds >= 7, speed, 1))
    record = read_weather(table, STUDY.input)
    record, (slows, _) = weather.with_wind_limit(STUDY, calls, record, FORMULA, CURVE)
    assert slows.value == limit
    assert record.codes["wind"].mean() == pytest.approx((winds >= limit).mean())


def test_only_assumed_disturbances_whose_marks_are_missing_become_milder():
    plain = formula_calls(2000)
    random = np.random.default_rng(5)
    in_spells = plain.assign(
        stay_hours=plain.stay_hours * np.repeat(random.lognormal(0, 0.1, 200), 10)
    )
    held_up = plain.assign(
        stay_hours=plain.stay_hours * np.where(random.random(2000) < 0.15, 1.6, 1)
    )

    def changed(real, simulated, settings=None, recorded=()):
        both = (stays.stay_statistics(calls, FORMULA) for calls in (real, simulated))
        study = quaysim.load_study(None, settings)
        values = disturbances.milder_values(study, *both, recorded)
        return {value.key.rpartition(".")[0] for value in values}

    assert changed(plain, held_up) == {"ht.repair", "yc.repair"}
    assert changed(plain, held_up, {"ht.repair.mean_hours": 9}) == {"yc.repair"}
    assert changed(plain, in_spells, {"qc.weather.wind.medium": 0.5}, ["rain"]) == {
        "qc.weather.visibility"
    }
    assert changed(held_up, held_up) == changed(in_spells, plain) == set()


def test_the_check_scores_the_latest_calls_by_a_line_that_never_saw_them():
    moves = np.tile([100, 200, 300, 400, 500], 20)
    arrival = times(10 * np.arange(100))
    stay_hours = moves / 50 + np.where(np.arange(100) < 75, 0, 2.0)
    calls = pd.DataFrame(
        {"arrival": arrival, "berthed": arrival, "moves": moves, "stay_hours": stay_hours}
    )
    earlier, later = check.split(calls)
    assert len(earlier) == 75
    # The runs' median is an hour too long, but four hours for the largest calls.
    bias = np.where(later["moves"] == 500, 4, 1)
    waited = later["arrival"] + pd.Timedelta(minutes=30)
    runs = [
        later.assign(berthed=waited, stay_hours=later.stay_hours + bias + shift)
        for shift in np.linspace(-2, 2, 9)
    ]
    held = check.compare(earlier, later, runs, berths=2, gaps=NONE)
    figures = held.check.set_index("figure")
    expected = {"error_hours": 1.6, "line_error_hours": 2, "error_ratio": 0.8, "coverage": 0.8}
    expected |= {
        "real_occupancy": 200 / 482,
        "simulated_occupancy": 240 / 482,
        "simulated_wait_hours": 0.5,
    }
    assert figures["value"].dropna().to_dict() == pytest.approx(expected)
    reach = 2.306 * np.linspace(-2, 2, 9).std(ddof=1) / 3 * 25 / 482  # Student's t with 8 degrees
    assert figures["high"]["simulated_occupancy"] == pytest.approx(240 / 482 + reach, 1e-4)
    assert held.sizes["real_hours"].tolist() == pytest.approx([4, 6, 8, 10, 12])
    assert held.sizes["simulated_hours"].tolist() == pytest.approx([5, 7, 9, 11, 16])
    assert held.sizes["coverage"].tolist() == [1, 1, 1, 1, 0]
    # The last call counts for one of its twelve hours.
    assert held.occupancy["real"] @ held.occupancy["vessels"] == pytest.approx(189 / 241)
