"""Records written by hand give the shifts and the hours that can be worked out on paper."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import quaysim
from quaysim.terminal.state import load_state

NAN = np.nan


def hours(result):
    lost = result.causes.dropna(subset="hours").set_index("cause")["hours"]
    return lost[lost.abs() > 0.01].to_dict()


def column(result, name):
    return list(result.shifts[name].astype(float))


def near(*values, within=0.005):
    return approx(list(values), abs=within, nan_ok=True)


def test_each_cause_gets_its_hours_and_each_shift_its_delay(quay):
    # In the first shift QC1 is in repair for 2 hours, and QC2 in PM for 1 and idle for 1.
    quay.work("QC1", "A", 0, 2).work("QC1", "A", 4, 8)
    quay.work("QC2", "A", 0, 4).work("QC2", "A", 5, 6).work("QC2", "A", 7, 8)
    # In the second a storm takes 2 hours, all stand for 1, and QC1 makes 20 an hour for 3.
    quay.work("QC1", "A", 10, 11).work("QC1", "A", 12, 15, every=3).work("QC1", "A", 15, 15.5)
    quay.work("QC2", "A", 10, 11).work("QC2", "A", 12, 15.5)
    stops = quay.stops(
        ("STS-01", "breakdown", 2, 4), ("Crane 2", "planned", 4, 5), ("STS-01", "pm", 15.5, 16)
    )
    result = quay.observe(outages=stops, weather=quay.weather(range(24), wind={8: 20, 9: 20}))

    lost = {"repair": 2, "pm": 1, "weather": 4, "standstill": 2, "idle": 1, "slow": 1}
    assert hours(result) == approx(lost, abs=0.04)
    assert result.causes.set_index("cause")["share"]["weather"] == approx(4 / 11, abs=0.01)
    assert list(result.causes.query("hours.isna()")["cause"]) == ["staffing", "vehicles", "yard"]
    assert "No record explains 4.0 hours, or 36% of the loss" in result.findings[2]
    assert column(result, "worked_share") == near(1, 15 / 16)
    assert column(result, "moves") == near(360, 240, within=2)
    assert column(result, "moves_possible") == near(480, 450, within=1)
    assert column(result, "lost_crane_hours") == near(4, 7, within=0.07)
    assert column(result, "total_delay_value") == near(4 / 16, 7 / 15)
    assert column(result, "qc_delay_value") == near(4 / 16, 7 / 15)
    assert column(result, "qc_availability_value") == near(13 / 16, 15.5 / 16)
    assert list(result.shifts["qc_availability"]) == ["low", "high"]
    assert list(result.shifts["shift"]) == ["night", "day"]
    # A low availability settles the effective one, whatever the operators were.
    assert list(result.shifts["qc_effective_availability"].isna()) == [False, True]
    assert list(result.cranes["lost_hours"]) == near(6, 5, within=0.04)
    assert list(result.losses["repair_hours"]) == near(2, 0, within=0.04)
    assert list(result.weeks["week"]) == [quay.at(0)]
    call = result.calls.iloc[0]
    assert (call["vessel"], call["last_lift"], call["moves"]) == ("A", quay.at(15.5), 600)
    assert call["worked_hours"] == approx(31)


@pytest.mark.parametrize(("every", "lost"), [(2, {}), (4, {"weather": 3, "slow": 4})])
def test_fog_explains_no_more_than_was_lost_nor_than_the_study_assumes(quay, every, lost):
    # At the assumed 70% of the speed, 210 lifts take 10 hours in place of 7.
    quay.work("QC1", "A", 0, 7 * every / 2, every)
    result = quay.observe(weather=quay.weather(range(24), fog=range(24)))
    assert hours(result) == approx(lost, abs=0.05)
    assert set(result.shifts["visibility"]) == {"dense_fog"}
    assert set(result.shifts["qc_efficiency"]) == {"bin3"}


@pytest.mark.parametrize("replaced_at", [3, 7])
def test_a_crane_that_breaks_down_counts_until_another_takes_its_place(quay, replaced_at):
    quay.work("QC1", "A", 0, 7).work("QC2", "A", 0, 2).work("QC3", "A", replaced_at, 7)
    result = quay.observe({"qc.count": 3}, outages=quay.stops(("QC2", "failure", 2, 30)))
    assert hours(result) == approx({"repair": replaced_at - 2}, abs=0.04)


def test_a_crane_that_has_finished_or_serves_another_vessel_loses_nothing(quay):
    quay.work("QC1", "A", 0, 7).work("QC2", "A", 0, 2).work("QC2", "B", 2, 4).work("QC2", "A", 4, 5)
    assert hours(quay.observe()) == {}


def test_a_berths_own_crane_counts_though_it_never_lifts(quay):
    for number, vessel in enumerate("ABC"):
        quay.work("QC1", vessel, 2.5 * number, 2.5 * number + 2)
    quay.work("QC2", "A", 0, 2).work("QC2", "C", 5, 7)
    assert hours(quay.observe()) == approx({"idle": 2})


def test_a_stray_lift_during_the_next_call_does_not_hide_whose_the_cranes_are(quay):
    for number, vessel in enumerate("ABC"):
        quay.work("QC1", vessel, 2.5 * number, 2.5 * number + 2)
    quay.work("QC2", "A", 0, 2).work("QC2", "A", 3.5, 3.5 + 1 / 30).work("QC2", "C", 5, 7)
    assert hours(quay.observe()) == approx({"idle": 2 - 1 / 30})


@pytest.mark.parametrize(("departure", "lost"), [(None, {}), (2, {}), (5.1, {"standstill": 3})])
def test_a_container_that_is_set_down_after_its_vessel_left_holds_no_crane(quay, departure, lost):
    quay.work("QC1", "A", 0, 2).work("QC1", "A", 5, 5 + 1 / 30)
    assert hours(quay.observe(calls=departure and quay.calls(("A", 0, departure, 61)))) == approx(
        lost
    )


def test_a_vessel_that_comes_again_makes_a_new_call(quay):
    quay.work("QC1", "Anna", 0, 3).work("QC1", "Berit", 5, 8).work("QC1", "Anna", 12, 14)
    result = quay.observe()
    assert list(result.calls["vessel"]) == ["ANNA", "BERIT", "ANNA"]
    assert hours(result) == {}


def test_a_list_of_calls_shows_a_late_start_though_it_names_vessels_otherwise(quay):
    quay.work("QC1", "V1", 0, 2).work("QC1", "V2", 6, 7.5)
    result = quay.observe(calls=quay.calls(("Anna", 0, 2.2, 60), ("Berit", 3, 7.6, 45)))
    assert hours(result) == approx({"standstill": 3})
    assert result.shifts["vessels_waiting"].isna().all()


def test_arrivals_apart_from_berthings_give_the_queue(quay):
    quay.work("QC1", "A", 1, 10).work("QC1", "B", 10, 15)
    rows = ("A", 1, 1, 10, 270), ("B", 6, 10, 15, 150)
    result = quay.observe(calls=quay.table("vessel arrival berthed departure containers", *rows))
    assert column(result, "vessels_waiting") == column(result, "berths_occupied") == [0, 1]
    assert column(result, "vessel_wait_hours") == [2, 2]
    assert column(result, "containers_arrived") == [420, 0]
    assert column(result, "containers_waiting") == near(0, 60 + 150, within=1)


@pytest.fixture
def gap_of_a_day(quay):
    return quay.work("QC1", "A", 16, 24).work("QC1", "A", 48, 55)


@pytest.mark.parametrize("listed", [None, 450 + 720])
def test_a_day_that_is_missing_from_the_log_is_no_day_without_work(gap_of_a_day, listed):
    quay = gap_of_a_day
    result = quay.observe(calls=listed and quay.calls(("A", 16, 55, listed)))
    assert hours(result) == {}
    assert column(result, "worked_share")[2:4] == near(NAN, NAN)
    assert column(result, "moves")[2:4] == near(NAN, NAN)
    assert "has no moves from 2025-06-03 00:00 to 2025-06-04 00:02" in quay.notes
    assert any("seems to lack 24 hours" in sentence for sentence in result.findings)


def test_a_day_in_which_a_vessel_lost_no_moves_is_a_standstill(gap_of_a_day):
    quay = gap_of_a_day
    result = quay.observe(calls=quay.calls(("A", 16, 55, 450)))
    assert hours(result) == approx({"standstill": 24})
    assert column(result, "total_delay_value")[2:4] == [1, 1]


def test_a_list_that_counts_otherwise_than_the_log_shows_no_hole(gap_of_a_day):
    quay = gap_of_a_day
    for hour in range(60, 70, 2):
        quay.work("QC1", f"B{hour}", hour, hour + 1)
    in_teu = [("A", 16, 55, 1.6 * 450), *((f"B{h}", h, h + 1, 1.6 * 30) for h in range(60, 70, 2))]
    assert hours(quay.observe(calls=quay.calls(*in_teu))) == approx({"standstill": 24})


@pytest.mark.parametrize(
    ("spells", "calls", "stood"),
    [
        ([(40, 44)], [("A", 2, 44, 120)], 38),  # before the log's first move
        ([(0, 8), (168, 170)], [("A", 0, 170, 300)], 160),  # for nearly a week
        ([(4, 8), (56, 58)], [("B", 0, 3, 90), ("A", 4, None, 900)], 48),  # near the log's end
    ],
)
def test_a_long_strike_is_seen_wherever_it_falls(quay, spells, calls, stood):
    for start, end in spells:
        quay.work("QC1", "A", start, end)
    if len(calls) > 1:
        quay.work("QC1", "B", 0, 3)
    assert hours(quay.observe(calls=quay.calls(*calls))) == approx({"standstill": stood}, abs=0.04)


def test_a_storm_explains_a_day_without_moves(gap_of_a_day):
    weather = gap_of_a_day.weather(range(72), wind=dict.fromkeys(range(24, 48), 22))
    assert hours(gap_of_a_day.observe(weather=weather)) == approx({"weather": 24}, abs=0.04)


def test_days_that_other_records_lack_are_left_empty_and_named(quay):
    quay.work("QC1", "A", 0, 71.9, every=10)
    stops = quay.stops(
        *(("RTG1", "failure", h / 2, h / 2 + 0.25) for h in range(144) if h // 48 != 1)
    )
    result = quay.observe(outages=stops, weather=quay.weather(range(48)))
    known = 1 - 0.5 / 4
    assert column(result, "yc_availability_value") == near(*[known] * 3, *[NAN] * 3, *[known] * 3)
    assert column(result, "yc_down") == near(*[1] * 3, *[NAN] * 3, *[1] * 3)
    assert list(result.shifts["wind"].isna()) == [False] * 6 + [True] * 3
    empty = result.empty.set_index("column")
    assert tuple(empty.loc["yc_availability"]) == (3, "the stop log lacks these days")
    assert tuple(empty.loc["qc_availability"]) == (9, "the stop log has no stop of this fleet")
    gappy = {
        name.removesuffix("_value") for name in result.shifts if result.shifts[name].isna().any()
    }
    assert set(empty.index) == gappy
    assert "The weather is unknown for 24 crane hours" in " ".join(result.findings)


def test_shifts_follow_the_study_and_the_terminals_clock(quay):
    # The clocks go forward in the night of 30 March, and the moves are exported in UTC.
    times = pd.date_range("2025-03-29 17:02", "2025-03-30 15:58", freq="2min", tz="UTC")
    moves = pd.DataFrame({"crane": "QC1", "vessel": "A", "time_of_fetch": times.strftime("%FT%RZ")})
    stop = {"unit": ["QC1"], "start": ["2025-03-30 01:00"], "end": ["2025-03-30 04:00"]}
    settings = {"input.timezone": "Europe/Amsterdam", "run.window_hours": 12}
    result = quay.observe(
        {**settings, "timeline.start": "2025-01-01 06:00"}, moves, outages=pd.DataFrame(stop)
    )
    assert list(result.shifts["start"].astype(str)) == [
        "2025-03-29 18:00:00",
        "2025-03-30 06:00:00",
    ]
    assert column(result, "hours") == [11, 12]
    assert column(result, "qc_availability_value") == near(1 - 2 / 22, 1)
    assert column(result, "total_delay_value") == near(0, 0)


def test_own_columns_are_joined_by_time(quay):
    quay.work("QC1", "A", 0, 8).work("QC1", "A", 14, 23)
    readings = quay.table("time occupancy", *((h, f"{60 + h}%") for h in (0, 4, 8, 12, 22)))
    diary = quay.table("start end Strike foreman", (0, 24, "no", "Ng"), (8, 14, "Yes", "=Li"))
    result = quay.observe(join=[readings, diary])
    assert column(result, "occupancy") == near(0.62, 0.70, NAN)
    assert list(result.shifts["strike"]) == ["no", "yes", "no"]
    assert list(result.shifts["foreman"]) == ["Ng", "=Li", "Ng"]
    assert hours(result) == approx({"staffing": 6})


@pytest.mark.parametrize(
    ("role", "columns", "row", "words"),
    [
        ("join", "time moves", (0, 5), "have their moves already"),
        ("join", "time storage", (0, "full"), "expected one of low, medium, high"),
        ("join", "start end note", (100, 105, "x"), "covers no half of a shift"),
        (
            "outages",
            "unit start end",
            ("QC1", 900, 901),
            "expected some in the period of the moves",
        ),
        ("outages", "unit start end", ("Goliath", 1, 2), "input.equipment"),
        ("calls", "arrival departure containers", (900, 910, 5), "expected some in the period"),
        ("weather", "time wind_(m/s)", (900, 5), "expected wind in the period"),
    ],
)
def test_records_that_do_not_fit_are_refused(quay, role, columns, row, words):
    with pytest.raises(quaysim.InputError, match=words):
        quay.work("QC1", "A", 0, 3).observe(**{role: quay.table(columns, row)})


def test_a_mistyped_year_is_refused(quay):
    with pytest.raises(quaysim.InputError, match="is one of these dates mistyped"):
        quay.work("QC1", "A", 0, 3).work("QC1", "A", -300_000, -299_999).observe()


def test_without_a_study_the_pace_is_the_logs_own(quay):
    for shift, every in enumerate([3, 3, 4, 3, 6, 3]):
        quay.work("QC1", "A", 8 * shift, 8 * shift + 8, every)
    with pytest.warns(quaysim.InputWarning, match="no kind of move"):
        result = quaysim.observe(quay.moves.drop(columns="kind"))
    assert result.pace == approx(20)
    assert column(result, "total_delay_value")[:6] == near(0, 0, 0.25, 0, 0.5, 0, within=0.01)
    assert result.shifts[["qc_age", "pm_minor"]].isna().all(axis=None)


def test_only_the_ages_that_a_user_states_are_filled_in(quay):
    result = quay.work("QC1", "A", 0, 3).observe({"timeline.given.qc_age": "old"})
    assert list(result.shifts[["qc_age", "ht_age"]].iloc[0].astype(object).fillna("")) == [
        "old",
        "",
    ]


def test_the_state_at_the_end_has_what_is_under_way(quay, write):
    quay.work("QC1", "A", 0, 5).work("QC2", "A", 0, 3)
    stops = quay.stops(("STS 2", "failure", 3, None), ("Truck 4", "pm", 4, 6), ("QC1", "pm", 7, 8))
    calls = quay.calls(("A", 0, None, 300), ("B", 9, None, 100))
    result = quay.observe(outages=stops, calls=calls, weather=quay.weather(range(24), wind={5: 12}))
    state = load_state(write("now.toml", result.now), quay.study())
    assert state.time == quay.at(5)
    assert state.given == {"wind": "medium", "rain": "dry", "visibility": "clear"}
    assert [(down.unit, down.cause, down.since, down.until) for down in state.down] == [
        ("qc2", "repair", quay.at(3), None),
        ("ht1", "pm", quay.at(4), quay.at(6)),
    ]
    assert [(v.name, v.containers, v.moves_done) for v in state.alongside] == [("A", 60, 240)]
    assert not state.waiting


def test_the_command_takes_several_files_and_keeps_names_as_text(quay, cli, tmp_path, svg_only):
    moves = quay.work("=QC<b>1", "<script>", 0, 3).work("=QC<b>1", "<script>", 4, 6).moves
    moves[:100].to_csv("a.csv", index=False)
    moves[80:].to_csv("b.csv", index=False)
    (tmp_path / "mine.toml").write_text(quay.study().to_toml())
    run = cli("observe", "a.csv", "b.csv", "mine.toml", "--out", "out", "--json")
    assert run.json["cranes"][0]["moves"] == 150
    assert run.json["cranes"][0]["lost_hours"] == approx(1, abs=0.01)
    assert "20 moves are in an earlier file too" in run.err
    assert "<script>" not in (tmp_path / "out/report.html").read_text().lower()
    assert "\n'=QC<B>1," in (tmp_path / "out/cranes.csv").read_text()


@pytest.mark.filterwarnings("ignore", category=quaysim.InputWarning)
@pytest.mark.parametrize(
    ("name", "moves"), [("a_28may_day.csv", 1437 + 475), ("b_discharge.csv", 4198)]
)
def test_real_logs_need_nothing_else(real_file, name, moves):
    result = quaysim.observe(real_file(f"moves/{name}"))
    assert result.shifts["moves"].sum() == moves
    assert result.causes.query("explained")["hours"].isna().all()
