"""Move logs: reading them, what they show directly, and fitting and validating a study."""

import json
import pickle
from operator import attrgetter

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import quaysim
from experiments import move_logs
from quaysim.records.moves.direct import measured_values, operator_rates, vehicles_per_loading_crane
from quaysim.records.moves.excerpt import excerpt_of
from quaysim.records.moves.log import read_moves
from quaysim.records.moves.measures import MEASURES, queue_ahead, queue_slopes
from quaysim.records.moves.replay import Replay
from quaysim.records.moves.yard_rules import choose_yard_rules
from quaysim.sim.clock import MINUTE
from tests.terminals import counts, study

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")
TRUTH = study(
    counts(4, 18, 8),
    {
        "qc": {"moves_per_hour": 34, "cv": 0.4, "paired": 0.2, "pause": {"chance": 0.04}},
        "ht": {"loaded_minutes": 4.5, "empty_minutes": 3.5, "loading": {"per_crane": 8}},
        "yc": {"moves_per_hour": 20, "queue": "block", "landside_per_hour": 12},
    },
)


@pytest.fixture(scope="module")
def shift():
    return move_logs.shift_log(TRUTH, hours=10).reset_index(drop=True)


def read(table, **options):
    return read_moves(table, quaysim.load_study(None, {"input": options}).input)


def by_hand():
    """Two cranes on one vessel, a lift every two minutes; the second starts late and takes a break."""
    minutes = {"QC1": range(0, 61, 2), "QC2": [*range(10, 31, 2), *range(50, 71, 2)]}
    rows = [
        ("Discharge", at, at + 7, crane, f"TT{crane}{n % 5}", f"RTG{crane}", "V1")
        for crane, own in minutes.items()
        for n, at in enumerate(own)
    ]
    heads = ["Move Kind", "Time of Fetch", "Time Completed", "Fetch CHE Name", "Carry CHE Name"]
    table = pd.DataFrame(rows, columns=[*heads, "Put CHE Name", "Carrier Visit"])
    for name in heads[1:3]:
        table[name] = pd.Timestamp("2025-03-13 06:00") + pd.to_timedelta(table[name], "min")
    return table


def test_an_operators_rates_and_their_denominators():
    rates = operator_rates(read(by_hand()).boxes).set_index("rate")
    assert rates["denominator"].tolist() == pytest.approx([2, 100 / 60, 70 / 60, 70 / 60, 43])
    turn = (38 * 10 + 5 * 28) / 43
    assert rates["value"].tolist() == pytest.approx([53 / 2, 53 * 0.6, 53 * 6 / 7, 12 / 7, turn])


def test_the_measures_by_hand():
    boxes = read(by_hand()).boxes
    found = {n: sorted(m.sample(boxes, "at_quay").values) for n, m in MEASURES.items()}
    assert found["crane_gap"] == found["yard_gap"] == [2] * 50 + [20]
    assert (found["quay_to_stack"], found["yard_cycle"], found["load_gap"]) == (
        [7] * 53,
        [2] * 50,
        [],
    )
    assert np.bincount(queue_ahead(boxes)[0]).tolist() == [3, 3, 3, 44]


def test_a_timeline_gives_the_rates_that_its_moves_give(tmp_path):
    summary = quaysim.timeline(
        study({"timeline.loads.mean": 200}), years=0.04, out=tmp_path, moves=True, format="parquet"
    ).summary
    rates = operator_rates(read(tmp_path / "moves.parquet").boxes).set_index("rate")["value"][:4]
    assert [summary[name] for name in rates.index] == pytest.approx(rates.tolist(), rel=0.002)


class TestReading:
    def same(self, table, shift, **options):
        ours, theirs = (read(t, **o).boxes for t, o in ((table, options), (shift, {})))
        rows = [sorted(map(tuple, np.column_stack(boxes).tolist())) for boxes in (ours, theirs)]
        return rows[0] == rows[1]

    def test_n4s_spreadsheet_with_a_banner_and_year_first_dates(self, shift, tmp_path):
        table = shift.replace(
            {"Move Kind": {"Discharge": "DSCH", "Load": "LOAD", "Receival": "RECV"}}
        )
        for name in ("Time Completed", "Time of Fetch"):
            table[name] = pd.to_datetime(table[name]).dt.strftime("%y-%b-%d %H%M")
        with pd.ExcelWriter(tmp_path / "log.xlsx") as book:
            pd.DataFrame([["Displaying 1351 item(s)"]]).to_excel(book, header=False, index=False)
            table.to_excel(book, startrow=3, index=False)
        assert self.same(tmp_path / "log.xlsx", shift)
        assert read(tmp_path / "log.xlsx").end.date().isoformat() == "2025-03-03"

    def test_other_headers_and_words_can_be_named(self, shift, write):
        names = ["Soort", "Klaar", "Begin", "Van", "Wagen", "Naar", "Schip"]
        ours = ["kind", "completed", "fetched", "fetched_by", "vehicle", "put_by", "call"]
        table = shift.set_axis(names, axis=1).replace({"Soort": {"Discharge": "Lossen"}})
        file = write("log.csv", table.to_csv(sep=";", index=False))
        columns = dict(zip(ours, names, strict=True))
        with pytest.warns(quaysim.InputWarning, match="kind 'Lossen'.*input.events"):
            assert not self.same(file, shift, columns=columns)
        assert self.same(file, shift, columns=columns, events={"lossen": "discharge"})

    def test_positions_tell_the_kind(self, shift):
        places = {
            "From Position": np.where(shift["Move Kind"] == "Discharge", "V-A-0102", "Y-1"),
            "To Position": np.where(shift["Move Kind"] == "Load", "V-A-0102", "Y-2"),
        }
        assert self.same(shift.drop(columns="Move Kind").assign(**places), shift)

    def test_repeats_and_unknown_columns_are_mentioned_and_change_nothing(self, shift):
        table = shift.assign(**{"Unit Nbr": shift.index.astype(str), "Remark": "x"})
        with pytest.warns(quaysim.InputWarning, match="'Remark'.*repeats of an earlier move"):
            assert self.same(pd.concat([table, table[:3]]), shift)

    def test_a_bad_time_costs_only_itself(self, shift):
        table, rows = shift.copy(), shift.index[shift["Move Kind"] == "Discharge"][:2]
        table.loc[rows, "Time of Fetch"] = ["soon", "2025-03-09 00:00"]
        with pytest.warns(quaysim.InputWarning, match="no date.*after the completion"):
            boxes = read(table).boxes
        assert (boxes.size, (boxes.at_quay[boxes.kind == 0] < 0).sum()) == (len(shift), 2)

    @pytest.mark.parametrize(
        ("change", "words"),
        [
            (lambda t: t[:20], ["at least 50"]),
            (
                lambda t: t.drop(columns=["Time Completed", "Time of Fetch"]),
                ["'completed'", "--column"],
            ),
            (lambda t: t.drop(columns=["Fetch CHE Name", "Put CHE Name"]), ["'quay_crane'"]),
            (lambda t: t.assign(**{"Move Kind": "X"}), ["no discharge or load", "input.events"]),
            (
                lambda t: t.assign(**{"Time Completed": "2025-03-03", "Time of Fetch": ""}),
                ["times of day"],
            ),
        ],
    )
    def test_a_log_that_cannot_be_fitted_is_refused(self, cli, write, shift, change, words):
        file = write("log.csv", change(shift).to_csv(index=False))
        assert cli("fit", "moves", file, "--out", "out").refused("log.csv", *words)


class TestReplay:
    def test_it_is_told_the_roster_and_not_the_times_of_moves(self):
        excerpt = excerpt_of(read(by_hand()).boxes)
        real = excerpt.boxes
        inner = np.isin(real.at_quay // MINUTE % 60, [26, 28]) & (real.crane == 0)
        moved = real._replace(
            **{n: getattr(real, n) - inner * MINUTE for n in ("at_quay", "at_stack")}
        )
        ours, theirs = (
            Replay(excerpt._replace(boxes=boxes), study()).simulate(range(3), "test")
            for boxes in (real, moved)
        )
        assert inner.sum() == 2
        assert all(map(np.array_equal, ours, theirs))

    def test_cranes_work_only_on_duty_and_at_their_kind_of_work(self, shift):
        replay = Replay(excerpt_of(read(shift).boxes), TRUTH)
        simulated = replay.simulate(range(5), "test")
        for kind in (0, 1):
            assert (simulated.kind == kind).sum() / 5 == pytest.approx(
                (replay.real.kind == kind).sum(), rel=0.1
            )
        assert all(
            map(
                np.array_equal,
                replay.simulate(range(1), "test", engine="simpy"),
                simulated.where(simulated.run == 0),
            )
        )

    def test_a_lull_of_months_is_cut_short_and_leaves_the_measures(self):
        first, later = by_hand(), by_hand()
        later[["Time of Fetch", "Time Completed"]] += pd.Timedelta(days=90)
        excerpt = excerpt_of(read(pd.concat([first, later])).boxes)
        boxes = excerpt.boxes
        assert Replay(excerpt, study()).roster.minutes < 7 * 60
        assert sorted(MEASURES["crane_gap"].sample(boxes, "at_quay").values) == [2] * 100 + [20] * 2

    def test_a_fleet_that_the_log_does_not_name_stays_assumed(self, shift):
        replay = Replay(excerpt_of(read(shift.drop(columns="Carry CHE Name")).boxes), study())
        values = {value.key: value[1:3] for value in measured_values(replay)}
        assert (values["ht.count"], values["qc.paired"]) == ((20, "assumed"), (0, "assumed"))
        assert values["yc.count"] == (8, "measured")


@pytest.fixture(scope="module")
def fitted(shift, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    return quaysim.fit_moves(shift, out=folder, seed=7, jobs=1), folder


def test_a_log_rounded_to_minutes_gives_back_the_study_that_made_it(fitted):
    values = fitted[0].values.set_index("key")
    assert tuple(values.loc["yc.queue", ["value", "source"]]) == ("block", "fitted")
    for key, row in values.dropna(subset="low").iterrows():
        assert row["low"] <= attrgetter(key)(TRUTH) <= row["high"], key
    for key in (
        "qc.paired",
        "ht.loaded_minutes",
        "yc.moves_per_hour",
        "yc.landside_per_hour",
    ):
        default = attrgetter(key)(study())
        assert not values.loc[key, "low"] <= default <= values.loc[key, "high"], key
    assert 0.4 < fitted[0].misfit < 2.5


def test_a_fit_uses_both_kinds_of_move_and_says_that_the_cranes_shared_their_vehicles(fitted):
    result = fitted[0]
    assert {"crane_gap", "quay_to_stack", "load_gap", "stack_to_ship"} <= set(result.measures)
    assert {"qc.loading.lift_factor", "ht.loading.per_crane"} <= set(result.study.experiment.ranges)
    assert any("change cranes between two loads" in note for note in result.notes)


@pytest.mark.parametrize("rules", [("arrival", "apart"), ("vessels", "mixed")])
def test_the_rules_of_the_yard_are_told_against_a_study_with_the_others(rules):
    keys = ["yc.priority", "yc.loading.blocks"]
    busy = {"timeline.berths": 4, "yc.landside_per_hour": 40, "yc.moves_per_hour": 22}
    truth = quaysim.load_study(TRUTH, busy | dict(zip(keys, rules, strict=True)))
    others = ("vessels", "mixed") if rules[0] == "arrival" else ("arrival", "apart")
    assumed = quaysim.load_study(truth, dict(zip(keys, others, strict=True)))
    arrivals = pd.date_range("2025-03-03", periods=40, freq="45min")
    calls = pd.DataFrame({"arrival": arrivals, "containers": 60, "loads": 40})
    log = move_logs.as_exported(move_logs.simulated_moves(truth, 24, calls))
    found = choose_yard_rules(Replay(excerpt_of(read(log).boxes), assumed), {})
    assert [(rule.value, rule.source) for rule in found] == [(rule, "fitted") for rule in rules]


def test_the_slope_of_the_queue_is_that_of_a_regression_in_each_run(shift):
    boxes = Replay(excerpt_of(read(shift).boxes), TRUTH).simulate(range(2), "test")
    ahead, legs = queue_ahead(boxes)
    expected = [
        stats.linregress(ahead[legs.run == run].clip(max=3), legs.values[legs.run == run]).slope
        for run in range(2)
    ]
    assert queue_slopes(boxes, 2) == pytest.approx(expected)


def test_the_vehicles_of_a_loading_crane_are_counted():
    table = by_hand().assign(**{"Move Kind": "Load"})
    table[["Fetch CHE Name", "Put CHE Name"]] = table[["Put CHE Name", "Fetch CHE Name"]].to_numpy()
    found = vehicles_per_loading_crane(Replay(excerpt_of(read(table).boxes), study()))
    assert (found.value, found.source, found.low, found.high) == (5, "measured", 5, 5)
    assert (
        vehicles_per_loading_crane(Replay(excerpt_of(read(by_hand()).boxes), study())).source
        == "assumed"
    )


def test_the_study_is_marked_keeps_its_ranges_and_takes_other_fleets(fitted, cli):
    result, file = fitted[0], fitted[1] / "study.toml"
    assert quaysim.load_study(file) == result.study
    assert "count = 18                # measured" in file.read_text()
    row = result.values.set_index("key").loc["ht.loaded_minutes"]
    assert result.study.experiment.ranges["ht.loaded_minutes"] == (row["low"], row["high"])
    changes = ["qc.count=9", "yc.count=1", "timeline.berths=3", "ht.life.shape=2"]
    run = cli(
        "timeline",
        file,
        "--years",
        0.01,
        "--out",
        "out",
        "--json",
        *(f"--set={c}" for c in changes),
    )
    assert run.json["moves"] > 0


def test_a_pickled_fit_saves_the_same_files_and_has_its_notes_as_findings(fitted, tmp_path):
    result, folder = fitted
    pickle.loads(pickle.dumps(result)).save(tmp_path)
    saved, written = ({f.name: f.read_bytes() for f in it.iterdir()} for it in (tmp_path, folder))
    assert saved == written
    assert json.loads(saved["summary.json"])["findings"][1:] == result.notes != []


@pytest.mark.parametrize("summary", ["", '{"format": "quaysim-calibration"}'], ids=["bare", "1.0"])
def test_saving_a_fit_never_replaces_the_users_study(fitted, write, tmp_path, summary):
    study = write("study.toml", "[qc]\ncount = 3\n")
    write("summary.json", summary)
    with pytest.raises(quaysim.InputError, match="would be replaced"):
        fitted[0].save(tmp_path)
    assert study.read_text() == "[qc]\ncount = 3\n"
    assert {file.name for file in tmp_path.iterdir()} == {"study.toml", "summary.json"}


def test_a_fit_replaces_an_earlier_fit_unless_that_was_edited(fitted, tmp_path):
    study = fitted[0].save(tmp_path) / "study.toml"
    fitted[0].save(tmp_path)
    study.write_text(study.read_text() + "# mine\n")
    with pytest.raises(quaysim.InputError, match="would be replaced"):
        fitted[0].save(tmp_path)
    assert study.read_text().endswith("# mine\n")


def test_an_edited_study_is_not_replaced(cli, write, shift, tmp_path):
    write("study.toml", "[qc]\ncount = 3\n")
    file = write("log.csv", shift.to_csv(index=False))
    assert cli("fit", "moves", file, "--out", tmp_path).refused("study.toml", "would be replaced")


def test_validation_accepts_the_true_study_and_not_the_default(cli, write, shift, tmp_path):
    log, truth = write("log.csv", shift.to_csv(index=False)), write("truth.toml", TRUTH.to_toml())
    right = cli("validate", log, truth, "--out", "out", "--replications", 60, "--json").json
    wrong = cli("validate", log, "--replications", 20, "--json").json["measures"]
    for name in ("crane_gap", "quay_to_stack", "vehicle_turn"):
        assert right["measures"][name]["ks"] < 0.08 < 0.15 < wrong[name]["ks"], name
    assert not right["measures"]["boxes_per_crane_hour"]["fitted"]
    assert all(row["low"] - 0.5 < row["real"] < row["high"] + 0.5 for row in right["queues"])
    assert (tmp_path / "out/report.html").read_text().count("<img") == 4
    assert json.loads((tmp_path / "out/summary.json").read_text())["format"] == "quaysim-validation"


def test_the_distance_is_scipys(shift):
    ours = quaysim.validate(shift, replications=20, jobs=1).measures.set_index("measure")
    replay = Replay(excerpt_of(read(shift).boxes), study())
    sides = replay.real, replay.simulate(range(20), "validate")
    real, simulated = (MEASURES["quay_to_stack"].sample(boxes, "at_quay").values for boxes in sides)
    expected = [real.mean(), simulated.mean(), stats.ks_2samp(real, simulated).statistic]
    assert ours.loc[
        "quay_to_stack", ["real_mean", "simulated_mean", "ks"]
    ].tolist() == pytest.approx(expected)


def test_one_time_a_move_is_measured_alike_on_both_sides_and_says_what_it_cannot_show(shift):
    table = shift[shift["Move Kind"] == "Discharge"].drop(columns=["Time of Fetch", "Move Kind"])
    table.columns = ["Time Completed", "Crane CHE Name", "Fetch CHE Name", "Put CHE Name", "Visit"]
    result = quaysim.validate(table, TRUTH, replications=20, jobs=1)
    measures = result.measures.set_index("measure")
    assert measures.loc["crane_gap", "ks"] < 0.08
    assert measures.loc["vehicle_turn", "n"] > 500
    assert "The log cannot show quay_to_stack." in result.findings


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("a_28may_day.csv", [(1414, 2.00), (1437, 8.64), (1206, 11.99)]),
        ("a_26may_day.xlsx", [(340, 2.04), (348, 7.54), (295, 11.64)]),
    ],
)
def test_real_shifts_give_the_independently_counted_measures_and_suit_the_example(
    real_file, name, published
):
    result = quaysim.validate(
        real_file(f"moves/{name}"), str(move_logs.FITTED), replications=40, jobs=1
    )
    rows = result.measures[:3]
    assert list(zip(rows["n"], rows["real_mean"].round(2), strict=True)) == published
    assert (rows["ks"] < (0.07 if "28" in name else [0.11, 0.17, 0.11])).all()
