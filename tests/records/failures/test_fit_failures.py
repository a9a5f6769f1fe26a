"""The command, its files, and the lines that it prints for a study."""

import json

import pandas as pd
import pytest
from pytest import approx

import quaysim
from tests.records.logs import draw_log

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")

SMALL = draw_log(1.5, 300, q=0, units=3, hours=2000)[["unit", "time", "event"]]


def pasted(write, fit, model):
    return quaysim.load_study(write("pasted.toml", fit.study_lines[model]))


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_outages_of_several_fleets_give_back_one_fleets_laws(cli, tmp_path, suffix):
    years = [("year", 4000, 0), ("minor", 730, 1)]
    vehicles = draw_log(1.5, 350, units=15, hours=8000, pm=years, repair=(5, 4), fleet="ht")
    table, file = pd.concat([draw_log(3, 900, units=2), vehicles]), tmp_path / f"outages.{suffix}"
    getattr(table, f"to_{suffix}")(file, index=False)
    assert cli("fit", "failures", file).refused("'qc', 'ht'", "--fleet")
    assert cli("fit", "failures", file, "--fleet", "yc").refused("'yc'", "qc, ht")

    found = cli("fit", "failures", file, "--fleet", "HT", "--json").json
    life, repair = found["models"]["minimal"], found["repair"]
    assert (life["shape"], life["scale"], life["q"]) == approx((1.5, 350, 1), 0.15)
    assert (repair["mean_hours"], repair["sd_hours"]) == approx((5, 4), 0.12)
    assert (found["units"], found["pms"]) == (15, 150)
    assert "[ht]\n" in found["study_lines"]["complete"]


def test_each_block_of_lines_loads_with_the_fit_of_its_model(write):
    fit = quaysim.fit_failures(draw_log(1.5, 300, q=0.5, units=3, hours=2000, fleet="yc"))
    estimates = fit.parameters.set_index(["model", "parameter"])["estimate"]
    for model, life in (("base", "renewal"), ("complete", "minimal")):
        fleet = pasted(write, fit, model).yc
        assert f'"{model}"' in fit.study_lines[model]
        assert fleet.life.shape["old"] == approx(estimates[life, "shape"], 1e-4)
        assert fleet.life.scale_hours["new"] == approx(estimates[life, "scale"], 1e-4)
        assert fleet.repair.mean_hours == approx(estimates["repair", "mean_hours"], 1e-4)


def test_lines_for_a_kijima_study_take_pm_as_that_study_does(write):
    pm = [("major", 600, 0.1)]
    settings = {"maintenance.effect": "kijima2", "maintenance.age_removed.major": 0.9}
    study = quaysim.load_study(None, settings)
    fit = quaysim.fit_failures(draw_log(2, 300, units=20, hours=3000, pm=pm), study)
    law = pasted(write, fit, "complete").qc.life.law("mid")
    assert (law.shape, law.scale) == approx((2, 300), 0.15)


@pytest.mark.parametrize(
    ("header", "hours"), [("days", 24), ("Time (min)", 1 / 60), ("age_weeks", 168), ("time", 1)]
)
def test_scales_keep_the_logs_unit_and_a_study_gets_hours(write, header, hours):
    fit = quaysim.fit_failures(SMALL.rename(columns={"time": header}), fleet="ht")
    scale = fit.models["scale"][0]
    assert scale == approx(300, 0.25)
    assert pasted(write, fit, "base").ht.life.scale_hours["mid"] == approx(scale * hours, 1e-4)


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        (SMALL.rename(columns={"time": "time (km)"}), "needs hours"),
        (SMALL.assign(time=SMALL["time"] / 1e6), "Beyond what a study takes"),
        (pd.concat([SMALL, SMALL[:1]]), "diverges"),
    ],
)
def test_a_life_that_no_study_takes_becomes_a_comment(write, table, reason):
    fit = quaysim.fit_failures(table)
    assert reason in fit.study_lines["base"]
    assert pasted(write, fit, "base") == quaysim.load_study()


def test_files_are_written_only_on_request_and_users_text_stays_text(cli, tmp_path):
    table = draw_log(2, 300, units=3, hours=2000, pm=[("$\\x$ <b>", 900, 0.5)], fleet="a]\nb = 1")
    table.rename(columns={"time": "time (<i>$\\y$)"}).to_csv("log.csv", index=False)
    printed = cli("fit", "failures", "log.csv").out
    assert "Best by AIC" in printed
    assert "b = 1" not in printed
    assert [path.name for path in tmp_path.iterdir()] == ["log.csv"]

    found = cli("fit", "failures", "log.csv", "--out", "out", "--json").json
    assert json.loads((tmp_path / "out/summary.json").read_text())["models"] == found["models"]
    assert pd.read_csv("out/models.csv")["model"].tolist() == list(found["models"])
    assert "<i>" not in (tmp_path / "out/figures/fit.svg").read_text().replace("&lt;", "")
    assert r"\<b\>" in (tmp_path / "out/parameters.md").read_text()
    assert cli("fit", "failures", "log.csv", "--out", "log.csv").refused("expected a folder")


@pytest.mark.parametrize(
    ("file", "counts"),
    [
        ("valveseat", {"units": 41, "failures": 48, "time_unit": "days"}),
        ("offroad_engines_cm_pm", {"units": 141, "failures": 208, "pms": 52}),
        ("wind_turbine_event_data", {"units": 2, "time_unit": "hours"}),
    ],
)
def test_public_logs_need_no_options(cli, real_file, file, counts):
    found = cli("fit", "failures", real_file(f"failures/{file}.csv"), "--json").json
    assert counts.items() <= found.items()
    assert (found["models"]["renewal"]["shape"] is None) == (file == "valveseat")
    assert (found["repair"] is None) == (file != "wind_turbine_event_data")


@pytest.mark.parametrize(
    ("kijima", "pm"), [(1, [("major", 500, 0.2)]), (2, [("minor", 410, 0.7), ("major", 1500, 0.2)])]
)
def test_pasted_lines_hold_the_fitted_effect_of_pm(write, kijima, pm):
    fit = quaysim.fit_failures(draw_log(2.5, 400, kijima=kijima, units=25, hours=3500, pm=pm))
    study, found = pasted(write, fit, "fitted_pm"), fit.summary()["fitted_pm"]
    removed, law = study.maintenance.age_removed, study.qc.life.law("mid")
    assert study.maintenance.effect == f"kijima{kijima}"
    for level, _, left in pm:
        assert removed[level] == approx(1 - left, abs=0.12)
    assert (law.shape, law.scale) == approx((2.5, 400), 0.15)
    assert removed["major"] == approx(found["age_removed_major"], abs=1e-4)
    low, high = found["intervals"]["age_removed_major"]
    assert low < removed["major"] < high
    assert removed["medium"] == quaysim.load_study().maintenance.age_removed["medium"]


def test_pm_of_no_known_level_gives_each_level_its_share_under_the_studys_effect(write):
    log = draw_log(2.5, 300, hours=3000, pm=[("A", 700, 0.4), ("B", 1100, 0.4)])
    fit = quaysim.fit_failures(log, quaysim.load_study(None, {"maintenance.effect": "kijima2"}))
    removed = pasted(write, fit, "fitted_pm").maintenance.age_removed
    assert list(removed.values()) == approx([0.6] * 3, abs=0.12)
    assert "fitted_pm" not in quaysim.fit_failures(SMALL).study_lines


def test_the_findings_hold_all_advice_for_the_terminal_and_for_json(cli):
    log = draw_log(1.5, 300, q=0, units=3, hours=2000).drop(columns=["down", "level", "fleet"])
    log["end"] = log["start"] + pd.Timedelta(minutes=6)
    pd.concat([log, log[:1].assign(start=log["end"][0], end=pd.NaT)]).to_csv("log.csv", index=False)
    found = cli("fit", "failures", "log.csv", "--json").json
    best, *notes = found["findings"]
    assert best.startswith(f"Best by AIC: {found['best']}.")
    assert notes[0].startswith("renewal: diverges: a failure has the same time")
    assert notes[-1] == "repair law: all took the same time."
    printed = cli("fit", "failures", "log.csv").out
    assert all(sentence in printed for sentence in found["findings"])
