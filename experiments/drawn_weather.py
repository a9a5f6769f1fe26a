"""Does weather that is drawn from a record have its monthly shares, its spells and its joint extremes?

The record is set beside a timeline's weather, drawn from it, and drawn from its priors alone.
"""

import argparse

import numpy as np
import pandas as pd
from scipy import stats

import quaysim
from quaysim.sim.clock import HOUR, ticks
from quaysim.sim.timeline.diary import Period, draw_diary
from quaysim.terminal.nodes import WEATHER
from quaysim.terminal.weather import Weather, read_weather


def hours_of(record: Weather, years: int, seed: int, how: str) -> pd.DataFrame:
    """Return the states of each hour of a timeline. Unless it draws, it gets only the priors."""
    study = quaysim.load_study(None, {"run.seed": seed, "weather.record": how})
    period = Period(pd.Timestamp("2030-01-01"), ticks(8760 * years))
    moments = np.arange(0, period.ticks, HOUR)
    states = draw_diary(study, period, record, replay=False).at(moments)
    return pd.DataFrame({node: states[node] for node in WEATHER}, period.times(moments))


def kinds_of(hours: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "windy": hours["wind"] >= 1,
            "wet": hours["rain"] >= 1,
            "heavy rain": hours["rain"] == 3,
            "dry": hours["rain"] == 0,
            "fog": hours["visibility"] >= 1,
        }
    )


def spell_hours(holds: pd.Series) -> np.ndarray:
    edges = np.flatnonzero(np.diff(holds.to_numpy(), prepend=False, append=False))
    return edges[1::2] - edges[::2]


def figures(hours: pd.DataFrame, recorded: pd.DataFrame) -> dict[str, float]:
    kinds, real, found = kinds_of(hours), kinds_of(recorded), {}
    for kind in ("windy", "wet", "heavy rain", "fog"):
        monthly, truth = (100 * k[kind].groupby(k.index.month).mean() for k in (kinds, real))
        found[f"{kind}, % of hours in the average month"] = monthly.mean()
        found[f"{kind}, % in the record's highest month"] = monthly[truth.idxmax()]
        found[f"{kind}, % in its lowest month"] = monthly[truth.idxmin()]
        found[f"{kind}, mean error of a month in points"] = (monthly - truth).abs().mean()
        found[f"{kind}, largest error of a month"] = (monthly - truth).abs().max()
    for kind in ("windy", "wet", "dry", "fog"):
        spells = spell_hours(kinds[kind])
        found[f"{kind} spell, mean hours"] = spells.mean()
        found[f"{kind} spell, 95th percentile"] = np.quantile(spells, 0.95)
        found[f"{kind} spell, KS distance"] = stats.ks_2samp(
            spells, spell_hours(real[kind])
        ).statistic
    for kind in ("wet", "heavy rain", "fog"):
        found[f"{kind}, % of windy hours"] = 100 * kinds[kind][kinds["windy"]].mean()
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("record", help="an hourly record without gaps")
    parser.add_argument("--years", type=int, default=50)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(101, 109))
    arguments = parser.parse_args()
    record = read_weather(arguments.record, quaysim.load_study().input)
    recorded = record.codes.dropna()
    table = {"record": pd.Series(figures(recorded, recorded))}
    for name, how in {"drawn": "draw", "priors alone": "replay"}.items():
        runs = pd.DataFrame(
            figures(hours_of(record, arguments.years, seed, how), recorded)
            for seed in arguments.seeds
        )
        table[name], table[f"{name}, standard error"] = runs.mean(), runs.sem()
    print(pd.DataFrame(table).round(3).to_string())
    by_month = kinds_of(recorded).resample("MS").mean()
    noise = 100 * by_month.groupby(by_month.index.month).sem().mean()
    print(
        f"\nStandard error of a month's share in the record, in points:\n{noise.round(1).to_string()}"
    )


if __name__ == "__main__":
    main()
