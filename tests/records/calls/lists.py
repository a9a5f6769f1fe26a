"""These lists are made by formula, so that what a fit should find is known without a simulation."""

import numpy as np
import pandas as pd

START = pd.Timestamp("2025-01-01")


def times(hours):
    return START + pd.to_timedelta(np.round(np.asarray(hours) * 60), unit="min")


def formula_calls(count=600, seed=1, gap_hours=4.0, arrival_cv=0.6, sd=0.15, size=200):
    """Stays are 2 hours, plus the moves at 28 an hour for each of 3 (moves / 1000)^0.3 cranes."""
    random = np.random.default_rng(seed)
    arrival = times(np.cumsum(random.gamma(arrival_cv**-2, gap_hours * arrival_cv**2, count)))
    containers, loads = np.ceil(size * random.lognormal(0, 0.6, (2, count))).astype(int)
    moves = containers + loads
    usual = 2 + moves / (28 * np.maximum(3 * (moves / 1000) ** 0.3, 1))
    calls = {"arrival": arrival, "berthed": arrival, "containers": containers, "loads": loads}
    stays = usual * random.lognormal(0, sd, count)
    return pd.DataFrame(calls).assign(moves=moves, stay_hours=stays, usual_hours=usual)


def as_listed(calls):
    departure = calls["berthed"] + pd.to_timedelta((60 * calls["stay_hours"]).round(), unit="min")
    return calls[["arrival", "containers", "loads"]].assign(departure=departure)
