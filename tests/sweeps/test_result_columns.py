"""The columns that sum up an experiment, against SciPy on its single runs."""

import pytest
from pytest import approx
from scipy import stats

import quaysim
from tests.terminals import counts, study

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")

SMALL = study(counts(1, 4, 2), {"network.model": "base", "run.window_hours": 2})


def test_means_and_paired_differences_have_students_intervals():
    result = quaysim.experiment(
        SMALL, vary={"ht.count": [4, 3]}, replications=5, windows=20, jobs=1
    )
    base, fewer = (result.runs.query(f"`ht.count` == {n}")["moves_per_hour"] for n in (4, 3))
    row = result.estimates.query("measure == 'moves_per_hour'").iloc[1]
    alone = stats.ttest_1samp(fewer, 0).confidence_interval()
    paired = stats.ttest_rel(fewer, base).confidence_interval()
    assert row[["replications", "mean", "low", "high"]].tolist() == approx(
        [5, fewer.mean(), *alone]
    )
    assert row[["difference_low", "difference_high"]].tolist() == approx(list(paired))


@pytest.fixture(scope="module")
def sample():
    ranges = {"experiment.ranges": {"audit.tolerance": [0.05, 0.6], "yc.moves_per_hour": [12, 30]}}
    terminal = quaysim.load_study(SMALL, ranges)
    return quaysim.experiment(terminal, job="check", samples=3, windows=600, jobs=1)


def test_a_rows_verdicts_have_their_shares_with_exact_intervals_and_its_extreme_distances(sample):
    assert sample.verdicts["supported"].between(0.1, 0.9).any()
    assert sample.verdicts["survives"].any()
    for row in sample.verdicts.to_dict("records"):
        audits = sample.audits[sample.audits["parents"] == row["parents"]]
        audits = audits[audits["node"] == row["node"]]
        for verdict in ("rejected", "supported"):
            test = stats.binomtest((audits["verdict"] == verdict).sum(), 3)
            found = [row[verdict], row[f"{verdict}_low"], row[f"{verdict}_high"]]
            assert found == approx([test.statistic, *test.proportion_ci()])
        expected = [3, audits["survives"].sum() / 3, audits["tv"].min(), audits["tv"].max()]
        found = [row[name] for name in ("cases", "survives", "tv_least", "tv_most")]
        assert found == approx(expected, nan_ok=True)


def test_a_run_counts_the_verdicts_of_its_own_audit(sample):
    for run in sample.runs.to_dict("records"):
        audit = sample.audits[sample.audits["case"] == run["case"]]
        assert len(audit) == 27 + 1 + 4 * 9  # the published rows of the base model
        assert run["surviving"] == audit["survives"].sum() <= run["rejected"]
        for verdict in ("rejected", "supported", "undecided", "no_data"):
            assert run[verdict] == (audit["verdict"] == verdict).sum()


def test_verdicts_are_counted_by_what_they_rest_on(sample):
    assert sample.audits["basis"].nunique() > 2
    for column, verdict in (("basis", "rejected"), ("support", "supported")):
        assert (sample.audits[column] != "").equals(sample.audits["verdict"] == verdict)
        for basis in ("definition", "reading", "simulation"):
            has = (sample.audits[column] == basis).to_numpy().reshape(3, -1)
            assert sample.runs[f"{column}.{basis}"].tolist() == has.sum(axis=1).tolist()
            assert sample.verdicts[f"{column}_{basis}"].tolist() == approx(has.mean(axis=0))
