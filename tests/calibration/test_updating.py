"""`update` corrects a network by real shifts, each of which counts once and for what it shows."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import quaysim
from quaysim.bn.formats.files import read_network
from quaysim.bn.inference import joint
from quaysim.bn.network import Network, Table
from quaysim.calibration.updating.trust import FIRST_TRUST, weighed
from tests.calibration.real_shifts import QUAY, TOTAL, WIND, drawn, saved, small_network
from tests.results.small_runs import RELEASE

pytestmark = pytest.mark.usefixtures("svg_only")

SLOW = [[0.2, 0.5, 0.3], [0.05, 0.25, 0.7], [0.0, 0.0, 1.0]]
FAR = small_network(quay=SLOW)


@pytest.fixture
def prior(tmp_path):
    return saved(small_network(), tmp_path / "prior.bif")


def rows(result, node="qc_delay"):
    return result._network.tables[node].values


def worth(result, node="qc_delay"):
    return result.cpts.set_index("node").loc[node, "n"]


def test_a_known_strength_gives_the_dirichlet_posterior():
    expected, found, eight = np.array([[0.5, 0.3, 0.2]]), np.array([[2, 3, 15]]), np.eye(13)[4]
    step = weighed(expected, found, eight)
    assert step.means[0] == pytest.approx(stats.dirichlet(8 * expected[0] + found[0]).mean())
    assert step.kept == pytest.approx(8 / 28)


def test_strengths_are_weighed_by_the_dirichlet_multinomial_likelihood():
    p, found = np.array([0.5, 0.3, 0.2]), np.array([6, 5, 9])
    each = [stats.dirichlet_multinomial(2.0**k * p, 20).pmf(found) for k in range(-1, 11)]
    posterior = FIRST_TRUST * [*each, stats.multinomial(20, p).pmf(found)]
    kept = np.average([*(2.0**k / (2.0**k + 20) for k in range(-1, 11)), 1], weights=posterior)
    assert weighed(p[None], found[None], FIRST_TRUST).kept == pytest.approx(kept)


def test_forty_shifts_do_not_spoil_a_right_network(prior):
    results = [quaysim.update(prior, data=drawn(small_network(), 40, seed)) for seed in range(5)]
    moved = [np.abs(rows(result) - QUAY).max() for result in results]
    assert np.mean(moved) < 0.04  # Their own shares are off by about 0.15.
    assert {verdict for r in results for verdict in r.held_out["verdict"]} == {"undecided"}


def test_an_export_says_that_it_leaves_the_shifts_behind(prior, tmp_path):
    quaysim.update(prior, data=drawn(small_network(), 10, 1), out=tmp_path / "out")
    with pytest.warns(quaysim.InputWarning, match="lacks the 10 shifts"):
        quaysim.export(network=tmp_path / "out/updated.bif", out=tmp_path / "copy.net")


def test_a_wrong_cpt_gives_way_and_the_tables_say_so(prior):
    shifts = drawn(FAR, 600)
    result = quaysim.update(prior, data=shifts)
    assert rows(result) == pytest.approx(np.array(SLOW), abs=0.06)
    assert list(rows(result)[2]) == [0, 0, 1]  # No shift broke this rule.
    assert rows(result, "total_delay") == pytest.approx(np.array(TOTAL), abs=0.03)

    cpts, winds = result.cpts.set_index("node"), shifts["wind"].value_counts(normalize=True)
    assert cpts.loc["qc_delay", "trust"] < 0.1 < 0.5 < cpts.loc["total_delay", "trust"]
    change = 0.5 * winds["low"] + 0.4 * winds["medium"]
    assert cpts.loc["qc_delay", "change"] == pytest.approx(change, abs=0.04)
    calm = result.rows.query("parents == 'wind=low' and state == 'low'").iloc[0]
    share = (shifts.loc[shifts["wind"] == "low", "qc_delay"] == "low").mean()
    assert list(calm[["before", "observed", "after"]]) == pytest.approx([0.7, share, 0.2], abs=0.04)
    high = result.chances.set_index(["node", "state"]).loc["qc_delay", "high"]
    assert high["before"] == pytest.approx((np.array(WIND) @ QUAY)[2])
    assert high["after"] == pytest.approx((np.array(WIND) @ SLOW)[2], abs=0.04)
    assert high["observed"] == pytest.approx((shifts["qc_delay"] == "high").mean())

    quay = result.held_out.set_index("node").loc["qc_delay"]
    best = 1 - np.array(WIND) @ (np.array(SLOW) ** 2).sum(axis=1)
    worse = best + np.array(WIND) @ ((np.array(SLOW) - QUAY) ** 2).sum(axis=1)
    assert [quay["brier_before"], quay["brier_after"]] == pytest.approx([worse, best], abs=0.06)
    assert quay["gain_low"] < 1 - best / worse < quay["gain_high"]
    assert "predicts better than the prior" in " ".join(result.findings)


def test_held_out_shifts_are_unseen(prior):
    """Only the last fifth is odd, so no update that lacks it can foresee it."""
    shifts = drawn(small_network(), 100).assign(wind="low", qc_delay=["low"] * 80 + ["high"] * 20)
    quay = quaysim.update(prior, data=shifts).held_out.iloc[0]
    assert quay["brier_after"] > 0.35  # In hindsight it would be 0.32.


def test_only_an_extended_network_gains_edges(tmp_path):
    real = small_network().replace(
        Table(
            "total_delay",
            ("qc_delay", "wind"),
            np.array([TOTAL, TOTAL[::-1], TOTAL]).swapaxes(0, 1),
        )
    )
    shifts = drawn(real, 500)
    extended = saved(
        small_network(), tmp_path / "extended.bif"
    )  # The thesis has no wind -> qc_delay.
    result = quaysim.update(extended, data=shifts)
    assert result.added_edges == [("wind", "total_delay")]
    assert rows(result, "total_delay")[0, 1] == pytest.approx(TOTAL[2], abs=0.15)
    plain = small_network().replace(Table("qc_delay", (), np.array(WIND)))
    assert quaysim.update(saved(plain, tmp_path / "plain.bif"), data=shifts).added_edges == []


def test_shifts_can_break_a_rule(prior):
    shifts = drawn(small_network(wind=[0.3, 0.2, 0.5], quay=[*QUAY[:2], [0.5, 0.3, 0.2]]), 300)
    assert rows(quaysim.update(prior, data=shifts))[2] == pytest.approx([0.5, 0.3, 0.2], abs=0.1)


def test_empty_cells_count_for_what_they_show(prior):
    shifts = drawn(small_network(total=TOTAL[::-1]), 1500)
    shifts.loc[100:, "qc_delay"] = None
    result = quaysim.update(prior, data=shifts)
    assert dict(result.cpts[["node", "shifts"]].values) == {
        "wind": 1500,
        "qc_delay": 100,
        "total_delay": 1500,
    }
    found = joint(result._network, ["total_delay"], {"wind": "low"})
    assert found == pytest.approx(np.array(QUAY[0]) @ TOTAL[::-1], abs=0.04)
    never = quaysim.update(prior, data=shifts.drop(columns="qc_delay"))
    assert rows(never) == pytest.approx(np.array(QUAY), abs=1e-12)


def test_a_shift_counts_by_its_share_and_less_in_a_spell(prior):
    shifts = drawn(FAR, 600)
    undated = shifts.drop(columns="start")
    assert worth(quaysim.update(prior, data=undated.assign(worked_share=0.25))) == pytest.approx(
        150
    )
    assert worth(quaysim.update(prior, data=undated.assign(weight=7))) == pytest.approx(600)
    in_spells = undated[:100].loc[np.arange(100).repeat(6)].assign(start=shifts["start"].to_numpy())
    assert 60 < worth(quaysim.update(prior, data=in_spells)) < 170
    assert worth(quaysim.update(prior, data=shifts)) > 400


def test_month_after_month_from_a_lone_copy_equals_all_at_once(cli, prior):
    shifts = drawn(FAR, 180).assign(worked_share=np.tile([1, 0.37, 0], 60))
    shifts.loc[::7, "qc_delay"] = None
    for name, part in {"all": shifts, "first": shifts[80:], "second": shifts[:100]}.items():
        part.to_csv(f"{name}.csv", index=False)
    cli("update", prior, "--data", "all.csv", "--out", "once")
    cli("update", prior, "--data", "first.csv", "--out", "first")
    Path("mailed.bif").write_bytes(Path("first/updated.bif").read_bytes().replace(b"\n", b"\r\n"))
    shutil.rmtree("first")
    second = cli("update", "mailed.bif", "--data", "second.csv", "--out", "out", "--json").json
    assert second["intake"] == {"earlier": 100, "new": 80, "repeated": 20, "revised": 0, "idle": 26}
    again = cli("update", "out/updated.bif", "--data", "all.csv", "--out", "out", "--json").json
    assert again["intake"]["new"] == 0
    assert (
        Path("out/updated.bif").read_text().split("// quaysim history")[0]
        == (Path("once/updated.bif").read_text().split("// quaysim history")[0])
    )
    scored = cli("compare", "--network", "out/updated.bif", "--data", "second.csv")
    assert "already learned from 67 of them" in scored.out


def test_shifts_without_a_start_are_known_by_their_values_or_their_table(prior):
    values = np.random.default_rng(3).random((60, 2))
    measured = pd.DataFrame(values, columns=["qc_delay_value", "total_delay_value"])
    first = quaysim.update(prior, data=measured[:40])
    both = quaysim.update(first.updated, data=measured[30:])
    assert both.shifts == 60
    assert np.array_equal(rows(both), rows(quaysim.update(prior, data=measured)))

    states = drawn(FAR, 60).drop(columns="start")
    first = quaysim.update(prior, data=states[:30])
    assert quaysim.update(first.updated, data=states[:30]).shifts == 30
    with pytest.warns(quaysim.InputWarning, match="give all a column start"):
        both = quaysim.update(first.updated, data=states[30:])
    assert np.array_equal(rows(both), rows(quaysim.update(prior, data=states)))


def test_a_later_file_corrects_and_completes_a_shift(prior):
    shifts = drawn(FAR, 50)
    first = quaysim.update(prior, data=shifts.drop(columns="wind").assign(qc_delay="low"))
    second = quaysim.update(first.updated, data=shifts.drop(columns="total_delay"))
    assert second.summary()["intake"]["revised"] == 50
    whole = quaysim.update(prior, data=shifts)
    assert all(np.array_equal(rows(second, n), rows(whole, n)) for n in FAR.states)
    assert quaysim.update(whole.updated, data=shifts.assign(replication="north")).shifts == 100


def test_a_later_file_without_shares_keeps_them(prior):
    shifts = drawn(FAR, 12)
    first = quaysim.update(prior, data=shifts.assign(worked_share=np.tile([1, 0.5], 6)))
    assert quaysim.update(first.updated, data=shifts).whole_shifts == pytest.approx(9)


def test_the_saved_study_does_not_overrule_what_was_learned(cli, prior):
    drawn(small_network(wind=[0.1, 0.8, 0.1]), 60).to_csv("windy.csv", index=False)
    assert cli("update", prior, "--data", "windy.csv", "--out", "out").code == 0
    answer = cli("query", "out/study.toml", "--network", "out/updated.bif", "--json").json
    assert answer["wind"]["medium"] > 0.65


def test_the_same_hours_under_other_starts_are_refused(prior):
    shifts = drawn(FAR, 30).assign(hours=8)
    later = shifts.assign(start=shifts["start"] + pd.Timedelta(hours=6))
    with pytest.raises(quaysim.InputError, match="overlap, so 2 hours would count twice"):
        quaysim.update(quaysim.update(prior, data=shifts).updated, data=later)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text.replace("version 1", "version 2"), "upgrade quaysim"),
        (lambda text: text[:-200], "damaged"),
        (lambda text: text.split("// quaysim history")[0], "has lost the comments"),
        (lambda text: text.replace("(high) 0.0, 0.0, 1.0", "(high) 0.0, 0.5, 0.5"), "was edited"),
    ],
)
def test_a_spoiled_file_is_refused(prior, tmp_path, spoil, message):
    shifts, file = drawn(FAR, 10), tmp_path / "out" / "updated.bif"
    quaysim.update(prior, data=shifts, out=file.parent)
    file.write_text(spoil(file.read_text()))
    with pytest.raises(quaysim.InputError, match=message):
        quaysim.update(file, data=shifts)


def test_other_tools_read_the_updated_file(prior, tmp_path):
    from pgmpy.readwrite import BIFReader

    result = quaysim.update(prior, data=drawn(FAR, 30), out=tmp_path / "out")
    file = str(tmp_path / "out" / "updated.bif")
    theirs = Network.from_pgmpy(BIFReader(file).get_model())
    assert theirs.tables["qc_delay"].values == pytest.approx(rows(result))
    agrum = pytest.importorskip("pyagrum").loadBN(file)
    assert agrum.cpt("qc_delay").toarray() == pytest.approx(rows(result), abs=1e-6)


def test_a_calibration_brings_its_thresholds_and_its_records(cli, prior):
    shifts = drawn(FAR, 80).assign(total_delay_value=0.3).drop(columns="total_delay")
    shifts[:50].to_csv("first.csv", index=False)
    shifts.to_csv("all.csv", index=False)
    cuts = ["--set", "cuts.total_delay=[0.4, 0.6]"]
    assert (
        cli("calibrate", "--network", prior, "--data", "first.csv", "--out", "fit", *cuts).code == 0
    )
    update = ["update", "fit/calibrated.bif", "--out", "out", "--data"]
    assert cli(*update, "first.csv").refused("would count twice")
    assert cli(*update, "all.csv", "--set", "cuts.total_delay=[0.2, 0.6]").refused(
        "was fitted with"
    )
    assert cli(*update, "all.csv", "--json").json["shifts"] == 30
    later = cli("update", "out/updated.bif", "--out", "later", "--data", "all.csv", "--json").json
    low = next(r for r in later["chances"] if (r["node"], r["state"]) == ("total_delay", "low"))
    assert (later["shifts"], low["observed"]) == (30, pytest.approx(1))
    refit = cli("calibrate", "--network", "fit/calibrated.bif", "--data", "all.csv", "--out", "b")
    assert "`update` keeps what it knows" in refit.err


@pytest.mark.parametrize(
    "file",
    [
        "1.0/results/calibration/calibrated.bif",
        "1.0/results/calibration/extended.xdsl",
        "1.1/new-results/calibration/refined.bif",
    ],
)
@pytest.mark.filterwarnings("ignore::quaysim.InputWarning")
def test_the_networks_of_earlier_releases_learn_a_slower_terminal(file):
    path = RELEASE.parent / file
    before = read_network(path)
    shifts = pd.read_csv(RELEASE / "windows.csv")[:19].assign(total_delay_value=0.18)
    shifts = shifts.drop(columns=["total_delay", "busyness", "storage"])
    after = quaysim.update(path, data=shifts)._network
    assert joint(before, ["total_delay"])[1] < 0.4 < 0.6 < joint(after, ["total_delay"])[1]
    for node in {"qc_capacity", "busyness", "qc_efficiency"} & before.states.keys():
        assert after.tables[node].values == pytest.approx(before.tables[node].values)
