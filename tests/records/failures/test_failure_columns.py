"""The table of models that are fitted to a failure log, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import quaysim

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")

AGES, END = np.array([310.0, 520, 590, 720, 765, 850, 880, 945, 990]), 1000.0


@pytest.fixture(scope="module")
def fit():
    log = pd.DataFrame({"unit": "qc1", "hours": [*AGES, END], "event": [*["failure"] * 9, "end"]})
    return quaysim.fit_failures(log)


def test_minimal_repair_has_the_power_laws_estimates_likelihood_and_aic(fit):
    shape = len(AGES) / np.log(END / AGES).sum()
    scale = END / len(AGES) ** (1 / shape)
    loglik = np.log(shape / scale * (AGES / scale) ** (shape - 1)).sum() - len(AGES)
    expected = {"shape": shape, "scale": scale, "q": 1, "loglik": loglik, "aic": 4 - 2 * loglik}
    summary = fit.summary()
    assert {name: summary["models"]["minimal"][name] for name in expected} == approx(expected)
    assert [summary[name] for name in ("units", "failures", "pms", "repairs")] == [1, 9, 0, 0]


def test_a_kijima_model_pays_for_its_third_parameter(fit):
    models = fit.models.set_index("model")
    assert (models["aic"] + 2 * models["loglik"]).to_dict() == approx(
        {"renewal": 4, "minimal": 4, "kijima1": 6, "kijima2": 6}
    )
