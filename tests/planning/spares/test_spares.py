"""Parts lists, policies and orders."""

import contextlib
import io
import json
from importlib.resources import files

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quaysim
from quaysim import InputError, InputWarning

CRANE = (files("quaysim") / "examples/parts-crane.csv").read_text("utf-8")
TABLE = pd.read_csv(io.StringIO(CRANE))
STUDY = quaysim.load_study(None, {"spares.start": "2027-01-01"})
# By the recomputed table, its best age is 0.5762 of the MTBF: 420.6 days.
CABLE = {
    "part": "cable",
    "installed": 3,
    "price": 2000,
    "mtbf_years": 2,
    "shape": 2,
    "repair_hours": 4,
    "lead_days": 30,
    "downtime_per_hour": 2500,
    "preventive_cost": 2500,
}


def one(study=STUDY, **changes):
    plan = quaysim.plan_spares(pd.DataFrame([CABLE | changes]), study)
    return plan.parts.iloc[0], plan.orders


def test_the_five_crane_parts_at_the_sources_own_costs(reference):
    with pytest.warns(InputWarning) as notes:
        plan = quaysim.plan_spares(files("quaysim.reproduction") / "data/plousios-parts.csv", STUDY)
    cheap, unsafe = (str(note.message) for note in notes)
    assert "'motor'" in cheap
    assert "costs less than the new part" in cheap
    assert "safety_cost is not added" in unsafe
    parts = plan.parts.set_index("part")
    assert "".join(parts["class"]) == "AAAAB"
    assert list(parts["policy"]) == ["planned"] * 4 + ["base_stock"]
    for row in reference("plousios_pm_parts.csv").itertuples():
        assert parts["best_age_years"][row.part] == pytest.approx(row.age_exact_shape2_y, abs=0.005)
    drum = parts.loc["plastic drum"]
    assert list(drum[["stock_index", "stock", "reorder_point"]]) == [12, 3, 2]
    assert drum["stock_cost_per_year"] == pytest.approx(185.35, abs=0.005)


@pytest.mark.filterwarnings("error")
def test_the_example_overhauls_its_motors_and_orders_none():
    plan = quaysim.plan_spares(TABLE, STUDY)
    policies = plan.parts.set_index("part")["policy"]
    assert list(policies[["motor", "gearbox"]]) == ["pool", "pool"]
    assert set(plan.orders["part"]) == {"air conditioner", "spreader cable"}


def test_a_failure_costs_the_work_the_downtime_and_the_harm_unless_stated():
    assert one(safety_cost=5000)[0]["cost_ratio"] == (2500 + 4 * 2500 + 5000) / 2500
    assert one()[0]["cost_ratio"] == (2500 + 4 * 2500) / 2500
    assert one(failure_cost=7500)[0]["cost_ratio"] == 3


def test_a_small_saving_is_shown_but_not_advised():
    part, orders = one(shape=1.5, failure_cost=5000)
    assert part["saving"] == pytest.approx(0.0016, abs=5e-5)
    assert (part["replace"], part["policy"], len(orders)) == (False, "base_stock", 0)


def test_a_cheap_part_is_bought_in_batches():
    part, orders = one(installed=2000, price=8, shape=1, downtime_per_hour=1, lead_days=0)
    assert list(part[["class", "policy"]]) == ["C", "eoq"]
    assert part["order_quantity"] == round((2 * 1000 * 100 / (0.25 * 8)) ** 0.5)
    assert orders.empty


def test_a_dear_part_that_comes_quickly_is_not_stocked():
    part, _ = one(shape=1, price=1e7, preventive_cost="", lead_days=0.25, safety_cost=1e5)
    assert (part["policy"], part["stock"]) == ("no_stock", 0)


def test_orders_go_out_one_lead_time_before_they_are_due():
    _, orders = one(last_replaced="2026-06-01")
    due = [pd.Timestamp("2026-06-01") + pd.Timedelta(days=int(420.63 * n)) for n in range(1, 5)]
    assert list(pd.to_datetime(orders["due_on"])) == due
    assert list(pd.to_datetime(orders["order_on"]) + pd.Timedelta(days=30)) == due
    assert (set(orders["quantity"]), set(orders["late"])) == ({3}, {False})


def test_an_overdue_part_is_ordered_at_once():
    _, orders = one(last_replaced="2020-01-01")
    assert list(orders.iloc[0]) == ["2027-01-01", "cable", 3, "2027-01-31", True]
    assert not orders["late"][1:].any()


@pytest.mark.parametrize("installed", [3, 5000])
def test_parts_of_unknown_age_fall_due_evenly(installed):
    _, orders = one(installed=installed)
    assert orders["quantity"].sum() == pytest.approx(
        5 * installed / (2 * 0.5762), rel=1e-3, abs=0.5
    )
    assert orders["quantity"].max() - orders["quantity"].min() <= 1


def test_lives_may_be_counted_in_moves(write):
    in_years, _ = one()
    life = {"mtbf_moves": 250_000, "moves_per_year": 125_000}
    mixed = pd.DataFrame([CABLE | life | {"mtbf_years": ""}, CABLE | {"part": "other"}])
    alone = mixed[:1].drop(columns="mtbf_years")
    for table in (mixed, alone, alone.rename(columns={"mtbf_moves": "MTBF (moves)"})):
        parts = quaysim.plan_spares(write("p.csv", table.to_csv(index=False)), STUDY).parts
        assert list(parts["best_age_years"]) == [in_years["best_age_years"]] * len(table)
    with pytest.raises(InputError, match="moves_per_year"):
        quaysim.plan_spares(alone.drop(columns="moves_per_year"))
    with pytest.raises(InputError, match="not both"):
        one(**life)


def test_a_pool_says_what_it_does_not_use():
    with pytest.warns(InputWarning) as notes:
        part, orders = one(turnaround_days=10, last_replaced="2026-06-01")
    assert "lead time is not used" in str(notes[0].message)
    assert "last_replaced is not used" in str(notes[1].message)
    assert (part["policy"], len(orders)) == ("pool", 0)


def xlsx():
    content = io.BytesIO()
    TABLE.to_excel(content, index=False, startrow=2)
    return content.getvalue()


def in_other_units():
    table = TABLE.assign(mtbf_years=TABLE["mtbf_years"] * 12, lead_days=TABLE["lead_days"] / 7)
    names = {"mtbf_years": "MTBF (months)", "lead_days": "Lead time weeks", "price": "Price (€)"}
    return table.rename(columns=names).to_csv(index=False).encode("cp1252")


@pytest.mark.parametrize(
    "saved",
    [
        xlsx,
        in_other_units,
        lambda: ("Spares\n\n" + TABLE.to_csv(index=False, sep=";", decimal=",")).encode("utf-16"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*Windows-1252")
def test_lists_as_people_save_them(write, saved):
    plan, clean = (quaysim.plan_spares(source, STUDY) for source in (write("list", saved()), TABLE))
    pd.testing.assert_frame_equal(plan.parts, clean.parts)
    pd.testing.assert_frame_equal(plan.orders, clean.orders)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("gearbox,9", "motor,9", ["line 3", "motor", "no earlier line"]),
        ("gearbox,9", "gearbox,2.5", ["line 3", "installed", "whole number"]),
        ("9,125000", "9,", ["line 3", "price", "found nothing"]),
        ("125000,8", "125000,0", ["line 3", "mtbf_years", "from 0.001"]),
        ("11875", "lots", ["line 3", "preventive_cost", "lots"]),
        ("lead_days", "wait", ["lead_days", "--column"]),
        ("mtbf_years", "MTBF", ["no unit", "input.units.mtbf_years"]),
        ("mtbf_years", "MTBF (cycles)", ["cycles", "expected minutes"]),
        (",price,", ",price (k€),", ["price (k€)", "thousands"]),
    ],
)
def test_bad_lists_are_refused(cli, write, old, new, words):
    assert cli("plan", "spares", write("p.csv", CRANE.replace(old, new))).refused("p.csv", *words)


def test_limits(cli, write, monkeypatch):
    command = ("plan", "spares", write("p.csv", CRANE))
    assert cli(*command, "--set", "spares.start=soon").refused("spares.start", "soon")
    monkeypatch.setattr("quaysim.planning.spares.policy.MAX_ORDERS", 10)
    assert cli(*command).refused("horizon_years", "limit of 10")
    monkeypatch.setattr("quaysim.planning.spares.parts.MAX_PARTS", 4)
    assert cli(*command).refused("limit of 4 parts")


def test_a_named_column_is_in_the_unit_of_its_name(cli, write):
    path = write("p.csv", CRANE.replace("lead_days", "Wait"))
    parts = cli("plan", "spares", path, "--column", "lead_days=Wait", "--json").json["parts"]
    assert parts[-1]["stock_cost_per_year"] == pytest.approx(185.35, abs=0.005)


def test_a_misspelt_column_does_not_go_unnoticed():
    with pytest.warns(InputWarning) as notes:
        quaysim.plan_spares(TABLE.rename(columns={"preventive_cost": "preventative"}), STUDY)
    assert "preventative" in str(notes[0].message)
    assert "'motor'" in str(notes[1].message)


def test_an_empty_count_does_not_go_unnoticed():
    with pytest.warns(InputWarning, match="line 1: installed is empty, and is taken as 1"):
        assert one(installed="", shape=1)[0]["demand_per_year"] == 0.5


def test_names_stay_text_in_every_output(cli, write, tmp_path):
    path = write(
        "p.csv", CRANE.replace("spreader cable", "=1+$x_{$").replace("gearbox", "_<b>[red]")
    )
    run = cli("plan", "spares", path, "--out", "out", "--set", "spares.start=2027-01-01")
    assert "- _<b>[red]: overhaul at" in run.out
    out = tmp_path / "out"
    assert "'=1+$x_{$" in (out / "orders.csv").read_text()
    assert "<b>" not in (out / "figures/spares.svg").read_text()
    assert len(json.loads((out / "summary.json").read_text())["parts"]) == 5
    assert quaysim.load_study(out / "study.toml").spares.start == "2027-01-01"


OTHERS = ("failure_cost", "turnaround_days")
EXTREMES = st.sampled_from([0, 0.001, 0.01, 0.1, 1, 1.0001, 20, 3650, 1e4, 1e6, 1e12, -1, "", "x"])


@given(st.dictionaries(st.sampled_from([*CABLE, *OTHERS]), EXTREMES, max_size=3), st.booleans())
@pytest.mark.filterwarnings("ignore::quaysim.InputWarning")
def test_any_row_gives_sound_advice_or_is_refused(changes, one_age):
    with contextlib.suppress(InputError):
        part, _ = one(**changes, last_replaced="2026-06-01" if one_age else "")
        assert 0 <= part["saving"] <= 1
        assert part["saving"] >= part["shortcut_saving"] - 1e-9
        assert part["stock"] >= 0
        assert 0 <= part["stock_cost_per_year"] < float("inf")
