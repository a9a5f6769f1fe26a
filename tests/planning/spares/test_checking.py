"""`plan spares --check` tries a part's stock in a terminal where the cost of waiting is known."""

import math

import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import quaysim
from quaysim import InputError, InputWarning
from tests.sim.test_downtime import IDLE, failing
from tests.terminals import study

PARTS = pd.DataFrame(
    {
        "part": ["Rope", "Bolt"],
        "installed": [60, 5000],
        "price": [400_000, 0.1],
        "mtbf_years": [1, 20],
        "repair_hours": [20, 0.1],
        "lead_days": [6, 1],
        "downtime_per_hour": [1500, 0],
    }
)
#: Every crane always has a vessel, so an hour without one costs exactly a crane's hour.
BUSY = failing("qc", 40, 2000) | {"ht.count": 60, "yc.count": 4, "qc.moves_per_hour": 0.1}
BUSY |= {"timeline.containers": {"mean": 1e6, "cv": 0}}
BUSY |= {"timeline.calls_per_year": 200, "costs.waiting_per_vessel_hour": 0}
BUSY |= {"costs.delay_per_crane_hour": 100, "costs.repair_per_hour.qc": 0}


def best_level(cost_per_hour):
    """This is the newsvendor's rule for a Poisson number of parts on order."""
    penalty, holding = 8760 * cost_per_hour, 0.25 * 400_000
    return stats.poisson(60 * 6 / 365).ppf(penalty / (penalty + holding))


@pytest.mark.filterwarnings("ignore::quaysim.InputWarning")
def test_the_check_measures_the_cost_of_waiting_and_corrects_the_stock():
    plan = quaysim.plan_spares(PARTS, study(IDLE, BUSY), check="rope", years=1, jobs=1)
    lean, advised = plan.checks.to_dict("records")
    assert advised["advised"] and advised["stock"] == best_level(1500) == 4
    on_order = stats.poisson(60 * 6 / 365)
    assert 600 * on_order.sf(lean["stock"] - 1) >= 30 > 600 * on_order.sf(lean["stock"])
    assert lean["formula_fill_rate"] == approx(on_order.cdf(lean["stock"] - 1))
    backorders = on_order.expect(lambda n: (n - lean["stock"]).clip(0))
    assert lean["formula_wait_hours"] == approx(8760 * backorders)
    assert lean["waits"] == approx(600 * (1 - lean["fill_rate"]), rel=0.15)
    for name in ("fill_rate", "wait_hours"):
        assert lean[f"{name}_low"] < lean[f"formula_{name}"] < lean[f"{name}_high"]
    binomial_error = math.sqrt(lean["fill_rate"] * (1 - lean["fill_rate"]) / 600)
    assert 2 < (lean["fill_rate_high"] - lean["fill_rate_low"]) / binomial_error < 10
    assert 90 < lean["cost_per_hour_low"] < lean["cost_per_hour_high"] < 110
    assert lean["best_stock"] == best_level(100) == 2
    assert plan.findings[-1].endswith("against the list's 1,500, so keep 2 and not 4.")


@pytest.mark.filterwarnings("ignore::quaysim.InputWarning")
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"check": "Ropes"}, "unknown part to check"),
        ({"check": "Rope", "fleet": "lorry"}, "unknown fleet"),
        ({"check": "Rope", "replications": 2}, "replications"),
        ({"check": "Bolt"}, "at a time"),
        ({"check": "Rope", "years": 0.1, "replications": 3}, "fail only 0.0 times"),
    ],
)
def test_what_cannot_be_checked_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        quaysim.plan_spares(
            PARTS.assign(downtime_per_hour=[1500, 1]), study(IDLE), jobs=1, **arguments
        )


def test_options_of_the_check_draw_a_note_without_it():
    with pytest.warns(InputWarning, match="`years`, `seed`: not used"):
        assert quaysim.plan_spares(PARTS, years=2, seed=3).checks is None
