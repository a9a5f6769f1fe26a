"""A history is read with its gaps, and no forecast has seen the shift that it foretells."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import quaysim
from quaysim import InputError, InputWarning
from quaysim.forecasting.dynamic.backtest import backtest, filled_in, reliability_of, scores_of
from quaysim.forecasting.dynamic.figures import backtest_figure
from quaysim.forecasting.dynamic.history import read_history
from quaysim.forecasting.dynamic.outlook import outlook
from quaysim.forecasting.dynamic.storage import network_text
from tests.terminals import study

STATES = ["low", "medium", "high"]


@pytest.fixture(scope="module")
def history(network):
    return lambda table: read_history(table, network, study())


@pytest.fixture(scope="module")
def whole(history, shifts):
    return backtest(history(shifts))


@pytest.fixture(scope="module")
def patchy(shifts):
    """As real records are: without some columns, with empty cells, and with a day missing."""
    table = (
        shifts.iloc[:30]
        .drop(index=[11, 12, 13])
        .filter(regex="start|delay|qc_|worked|wind|rain|vis")
    )
    empty = np.random.default_rng(1).random(table.shape) < 0.15
    return table.mask(empty & (table.columns != "start"))


def test_the_network_has_skill_on_fresh_shifts(whole, shifts):
    forecasts = whole.forecasts
    assert list(forecasts) == ["start", "ahead", *STATES]
    assert len(forecasts) == 3 * len(shifts) - 6
    assert forecasts[STATES].sum(axis="columns").to_numpy() == pytest.approx(1)
    # Over many years, gradient boosting scores about 0.31.
    assert 0 < whole.scores["skill_low"][0] < 0.31 < whole.scores["skill_high"][0]
    assert "Brier skill for high delay" in whole.findings[0]


def test_the_scores_are_those_of_the_table(whole, shifts):
    high = (shifts["total_delay"] == "high").astype(float).where(shifts["worked_share"] > 0)
    scores = whole.scores.set_index(["ahead", "forecaster"])
    for ahead in (1, 3):
        chance = whole.forecasts.query("ahead == @ahead").set_index("start")["high"]
        cases = pd.DataFrame(
            {
                "high": high,
                "network": shifts["start"].map(chance),
                "last_shift": high.ffill().shift(ahead),
            }
        ).dropna()
        base = cases["high"].var(ddof=0)
        assert scores["brier"][ahead, "base_rate"] == pytest.approx(base)
        for name in ("network", "last_shift"):
            brier = ((cases[name] - cases["high"]) ** 2).mean()
            found = scores.loc[(ahead, name), ["shifts", "brier", "skill"]]
            assert found.tolist() == pytest.approx([len(cases), brier, 1 - brier / base])


def test_intervals_allow_for_correlated_shifts():
    """Each outcome is repeated for a whole block, which must not narrow the intervals."""
    rng = np.random.default_rng(0)
    chance = rng.choice([0.3, 0.7], 200)
    happened = (rng.random(200) < chance).astype(float)
    cases = pd.DataFrame({"network": chance, "happened": happened, "last_shift": 0.0, "ahead": 1})
    repeated = cases.loc[cases.index.repeat(42)].assign(number=range(200 * 42))

    def skill(chance, happened):
        return 1 - ((chance - happened) ** 2).mean() / happened.var()

    expected = stats.bootstrap((chance, happened), skill, paired=True, n_resamples=500, rng=1)
    found = scores_of(repeated, 8).iloc[0]
    assert [found["skill_low"], found["skill_high"]] == pytest.approx(
        expected.confidence_interval, abs=0.035
    )
    band, outcomes = reliability_of(repeated, 8).iloc[-1], happened[chance == 0.7]
    exact = stats.binomtest(int(outcomes.sum()), len(outcomes)).proportion_ci()
    assert band[["shifts", "forecast", "observed"]].tolist() == pytest.approx(
        [42 * len(outcomes), 0.7, outcomes.mean()]
    )
    assert [band["observed_low"], band["observed_high"]] == pytest.approx(exact, abs=0.025)


def test_no_forecast_depends_on_its_own_row_or_a_later_one(history, shifts, patchy):
    before = backtest(history(patchy)).forecasts
    cut = backtest(history(patchy.loc[:19])).forecasts
    pd.testing.assert_frame_equal(cut, before.iloc[: len(cut)], check_exact=True)

    changed = patchy.copy()
    changed.loc[20] = shifts[shifts["strike"] == "yes"].iloc[0].reindex(patchy.columns)
    changed["start"] = patchy["start"]
    after = backtest(history(changed)).forecasts
    last_seen = before["start"] - pd.to_timedelta(8 * before["ahead"], unit="h")
    differs = (before[STATES] != after[STATES]).any(axis="columns")
    assert not differs[last_seen < patchy["start"][20]].any()
    assert differs[last_seen == patchy["start"][20]].all()


def test_the_backtest_gives_what_a_forecast_then_gave(network, history, patchy):
    forecasts = backtest(history(patchy)).forecasts.set_index(["start", "ahead"])
    edges = pd.date_range(
        patchy["start"][14], periods=4, freq="8h"
    )  # Three shifts are missing before.
    then = outlook(network, study(), edges, history=history(patchy.loc[:10])).table()
    expected = forecasts.loc[list(zip(edges[:3], [1, 2, 3], strict=True))]
    assert then[STATES].to_numpy() == pytest.approx(expected.to_numpy())
    with pytest.warns(InputWarning, match="16 of its shifts are not over"):
        assert outlook(network, study(), edges, history=history(patchy)).table().equals(then)


def test_later_shifts_tell_of_one_that_is_missing(history):
    """For a condition that is redrawn with chance r, P(middle | both ends) has a closed form."""
    table = pd.DataFrame({"start": ["2025-01-01 00:00", "2025-01-01 16:00"], "wind": "medium"})
    found = filled_in(history(table)).query("node == 'wind'").set_index("state")["probability"]
    r = 1 - np.exp(-8 / 24)
    stays = 1 - r + r * 0.087
    assert found["medium"] == pytest.approx(stays**2 / (stays**2 + r * 0.913 * r * 0.087), abs=1e-5)


def test_a_file_reads_as_its_table_in_any_order(history, patchy, tmp_path):
    patchy[::-1].to_csv(tmp_path / "shifts.csv", index=False, sep=";", decimal=",")
    pd.testing.assert_frame_equal(history(tmp_path / "shifts.csv").seen, history(patchy).seen)


def test_a_forecast_infers_just_what_its_history_lacks(network, shifts, write):
    table = shifts.iloc[:4].drop(columns="storage")
    result = quaysim.forecast(
        history=table, network=write("n.bif", network_text(network)), shifts=1
    )
    assert set(result.inferred["node"]) == {"storage"}
    assert result.inferred.groupby("start")["probability"].sum().tolist() == pytest.approx([1] * 4)


def test_what_no_simulation_shows_is_still_followed(history):
    table = pd.DataFrame(
        {
            "start": [
                "2025-03-30 00:00",
                "2025-03-30 09:00",
                "2025-03-30 17:00",
            ],  # The clocks change.
            "strike": ["yes", "no", "no"],
            "qc_operators": ["high", "low", None],
            "wind": ["high", "low", "low"],
            "containers_waiting": [0, 1e6, 0],
            "qc_down": [4, 0, 9],
            "worked_share": [1, 0, None],
            "total_delay_value": [0, 0.5, 0],
        }
    )
    with pytest.warns(InputWarning, match="1 shifts were idle and yet have a delay"):
        tested = backtest(history(table))
    assert tested.forecasts[STATES].notna().all(axis=None)
    assert "high in none of the 1 shifts" in tested.findings[0]
    assert len(backtest_figure(tested).axes) == 3


def test_one_shift_is_a_history_with_nothing_to_score(history, shifts):
    tested = backtest(history(shifts.iloc[:1]))
    assert tested.forecasts.empty
    assert "nothing is scored" in tested.findings[0]


def test_what_is_left_out_of_a_history_is_mentioned(history, shifts):
    table = pd.concat([shifts.iloc[:5].assign(qc_age="old"), shifts.iloc[:9].assign(replication=2)])
    with pytest.warns(InputWarning) as notes:
        assert len(history(table.reset_index(drop=True).assign(mood=1)).seen) == 5
    text = " ".join(str(note.message) for note in notes)
    for words in ("2 replications", "qc_age is not always mid", "mood"):
        assert words in text


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"start": ["2025-01-01 00:00", "2025-01-01 12:00"]}, "12 hours after .* run.window_hours"),
        ({"start": ["2025-01-01 00:00"] * 2}, "each shift once"),
        ({"start": ["1825-01-01 00:00", "2025-01-01 00:00"]}, "the limit is 200,000"),
        ({"start": ["2025-01-01 00:00", ""]}, "the time at which the shift began"),
        ({"start": ["2025-01-01", "2025-01-02"], "hours": 24}, "no more than a shift"),
        ({"start": ["2025-01-01"], "total_delay_value": 25}, "from 0 up to 1"),
        ({"start": ["2025-01-01"], "rain": "cats"}, "expected one of dry"),
        ({"begun": ["2025-01-01"]}, "start"),
    ],
)
def test_a_bad_history_is_refused(history, columns, words):
    with pytest.raises(InputError, match=words):
        history(pd.DataFrame({**columns, "wind": "low"}))
