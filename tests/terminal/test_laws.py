import numpy as np
import pytest
from scipy import integrate, optimize, stats

from quaysim.terminal import nodes
from quaysim.terminal.laws import Lognormal, TruncatedNormal, Weibull
from quaysim.terminal.maintenance import expected_year

P = np.array([0.001, 0.2, 0.5, 0.9, 0.999])
LAWS = [
    (Weibull(1.5, 500), stats.weibull_min(1.5, scale=500)),
    (Weibull(0.84, 1219), stats.weibull_min(0.84, scale=1219)),
    (TruncatedNormal(24, 12), stats.truncnorm(-2, np.inf, 24, 12)),
    (TruncatedNormal(1, 10), stats.truncnorm(-0.1, np.inf, 1, 10)),
    (Lognormal(2 * np.exp(0.5), 2 * np.sqrt(np.e**2 - np.e)), stats.lognorm(1, scale=2)),
    (Lognormal(0.2 * np.exp(2), 0.2 * np.sqrt(np.e**8 - np.e**4)), stats.lognorm(2, scale=0.2)),
]


@pytest.mark.parametrize(("law", "exact"), LAWS)
def test_laws_agree_with_scipy(law, exact):
    assert law.mean == pytest.approx(exact.mean())
    assert law.quantile(P) == pytest.approx(exact.ppf(P))
    residual = [
        integrate.quad(exact.sf, 0, time, points=exact.ppf(P[exact.cdf(time) > P]))[0]
        / exact.mean()
        for time in law.residual_quantile(P)
    ]
    assert residual == pytest.approx(P, abs=1e-4)


@pytest.mark.parametrize(("law", "exact"), LAWS[2:])
@pytest.mark.parametrize("elapsed", [0, 0.1, 30])
def test_a_repair_under_way_has_the_conditional_distribution(law, exact, elapsed):
    left = exact.isf((1 - P) * exact.sf(elapsed)) - elapsed
    assert law.remaining_quantile(P, elapsed) == pytest.approx(left)


@pytest.mark.parametrize(("law", "exact"), LAWS[4:])
def test_lognormal_nodes_keep_the_mean_and_an_expected_availability(law, exact):
    assert law.nodes(500).mean() == pytest.approx(exact.mean())
    availability = exact.expect(lambda hours: 50 / (50 + hours))
    assert (50 / (50 + law.nodes())).mean() == pytest.approx(availability, abs=1e-4)


def test_a_repair_without_spread_is_constant():
    assert TruncatedNormal(5, 0).quantile(P).tolist() == [5] * 5
    assert TruncatedNormal(5, 0).residual_quantile(P) == pytest.approx(5 * P)


@pytest.mark.parametrize("repair", [0.0, 24.0, 500.0])
def test_the_yearly_failures_solve_their_equation(repair):
    up = optimize.brentq(lambda up: up + (up / 220) ** 2 * repair - 8660, 0, 8660)
    year = expected_year(Weibull(2, 220), 100, repair)
    assert (year.failures, year.availability) == pytest.approx(((up / 220) ** 2, up / 8760))


def test_a_value_on_a_limit_belongs_above_it_despite_rounding():
    assert nodes.cut([0.1 - 1e-6, 1 - 0.9, 0.25], [0.1, 0.25]).tolist() == [0, 1, 2]
    assert (nodes.efficiency_bin([1, 0.9, 0.7, 0.7 * 0.95, 0.1, 0]) + 1).tolist() == [
        1,
        1,
        3,
        4,
        9,
        10,
    ]
