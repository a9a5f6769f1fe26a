"""A study that was fitted to the earlier calls is tried on the latest, beside a straight line."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.base.statistics import critical_t, estimate_mean
from quaysim.records.calls.berthings import alongside, hours_of, overlaps
from quaysim.records.calls.stays import block_means

RUNS = 30
INTERVAL = 0.8
SIZES = ("smallest", "small", "middle", "large", "largest")

_HELD_BACK_SHARE, _MOST_HELD_BACK = 0.25, 1000
#: A replay begins this long before the held-back calls, so that they find a quay in use.
_LEAD_IN = pd.Timedelta(days=3)


@dataclass(frozen=True, eq=False)
class HeldBack:
    """These fields are described with `CallFit`."""

    check: pd.DataFrame
    sizes: pd.DataFrame
    stays: pd.DataFrame
    occupancy: pd.DataFrame


def split(calls: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the calls to fit on, and those to replay, which are the rest with a lead-in."""
    known = calls.index[calls["stay_hours"].notna()]
    first = known[-min(round(_HELD_BACK_SHARE * len(known)), _MOST_HELD_BACK)]
    return calls.iloc[:first], calls[calls["arrival"] >= calls["arrival"][first] - _LEAD_IN]


def compare(
    earlier: pd.DataFrame, later: pd.DataFrame, runs: list[pd.DataFrame], berths: int, gaps: Floats
) -> HeldBack:
    """Set the real calls of `split` beside the `runs` that replayed the later ones."""
    known = earlier.dropna(subset="stay_hours")
    design = np.column_stack([known["moves"], np.ones(len(known))])
    line = np.linalg.lstsq(design, known["stay_hours"].to_numpy(), rcond=None)[0]
    later = later.assign(line_hours=np.polyval(line, later["moves"]))
    held = later.index.difference(earlier.index)
    judged = held[later.loc[held, "stay_hours"].notna()]
    simulated = np.array([run.loc[judged, "stay_hours"] for run in runs])
    stays = _stays(later.loc[judged], simulated)

    starts = hours_of(later.loc[held, "berthed"])
    moments = np.arange(starts.min(), starts.max() + 1, 0.5)
    moments = moments[~overlaps(moments, moments, gaps)]
    # Both sides are scaled up alike for the calls without a departure, which are often the large ones.
    line_hours = later["line_hours"].clip(lower=0.1)
    call_count = len(judged) * line_hours[held].sum() / line_hours[judged].sum()
    per_berth_hour = call_count / (berths * len(moments) / 2)
    waits = np.array([_waits(run.loc[held]).mean() for run in runs])
    check = [
        *_errors(stays),
        _row(
            "coverage", block_means(_is_covered(stays).to_numpy(float)), _is_covered(stays).mean()
        ),
        _row("real_occupancy", None, stays["real_hours"].mean() * per_berth_hour),
        _row("simulated_occupancy", _mean_by_run(simulated) * per_berth_hour),
        _row("real_wait_hours", None, _waits(later.loc[held]).mean() or np.nan),
        _row("simulated_wait_hours", waits),
    ]
    filled = later.assign(stay_hours=later["stay_hours"].fillna(line_hours))
    return HeldBack(pd.DataFrame(check), _sizes(stays), stays, _occupancy(filled, runs, moments))


def _stays(calls: pd.DataFrame, simulated: Floats) -> pd.DataFrame:
    # With these plotting positions, a further run falls in the interval as often as it claims.
    shares = [0.5, (1 - INTERVAL) / 2, (1 + INTERVAL) / 2]
    quantiles = np.full((3, len(calls)), np.nan)
    left = np.isfinite(simulated).any(axis=0)
    quantiles[:, left] = np.nanquantile(simulated[:, left], shares, axis=0, method="weibull")
    table = calls[["arrival", "moves", "stay_hours", "line_hours"]].rename(
        columns={"stay_hours": "real_hours"}
    )
    table[["simulated_hours", "low", "high"]] = quantiles.T
    fifths = pd.qcut(table["moves"].rank(method="first"), len(SIZES), labels=SIZES)
    return table.assign(size=fifths).reset_index(drop=True)


def _mean_by_run(simulated: Floats) -> Floats:
    return pd.DataFrame(simulated).mean(axis="columns").to_numpy()


def _waits(calls: pd.DataFrame) -> pd.Series:
    return pd.Series(hours_of(calls["berthed"]) - hours_of(calls["arrival"]))


def _is_covered(stays: pd.DataFrame) -> pd.Series:
    return stays["real_hours"].between(stays["low"], stays["high"])


def _misses(stays: pd.DataFrame, column: str) -> pd.Series:
    return (stays[column] - stays["real_hours"]).abs()


def _errors(stays: pd.DataFrame) -> list[dict[str, Any]]:
    """Return both mean absolute errors, and their ratio with the interval of the paired difference."""
    stays = stays.dropna(subset="simulated_hours")
    if stays.empty:
        return [
            _row(name, None, np.nan) for name in ("error_hours", "line_error_hours", "error_ratio")
        ]
    ours, line = (_misses(stays, name).to_numpy() for name in ("simulated_hours", "line_hours"))
    line_error = max(line.mean(), 1e-9)
    ratio = ours.mean() / line_error
    return [
        _row("error_hours", block_means(ours), ours.mean()),
        _row("line_error_hours", block_means(line), line.mean()),
        _row("error_ratio", block_means(ours - ratio * line) / line_error, ratio),
    ]


def _row(figure: str, samples: Floats | None, value: float | None = None) -> dict[str, Any]:
    """Return a figure with the interval that independent `samples` give. It defaults to their mean."""
    reach = np.nan
    if samples is not None:
        mean = estimate_mean(samples)
        reach = float(critical_t(mean.degrees_of_freedom) * mean.standard_error)
        value = float(mean.mean) if value is None else value
    middle = np.nan if value is None else float(value)
    high = np.minimum(middle + reach, 1.0 if figure == "coverage" else np.inf)
    return {"figure": figure, "value": middle, "low": np.maximum(middle - reach, 0), "high": high}


def _sizes(stays: pd.DataFrame) -> pd.DataFrame:
    scored = stays.assign(
        error=_misses(stays, "simulated_hours"),
        line_error=_misses(stays, "line_hours"),
        covered=_is_covered(stays),
    )
    sizes = scored.groupby("size", observed=True).agg(
        calls=("moves", "size"),
        fewest_moves=("moves", "min"),
        most_moves=("moves", "max"),
        real_hours=("real_hours", "mean"),
        simulated_hours=("simulated_hours", "mean"),
        error_hours=("error", "mean"),
        line_error_hours=("line_error", "mean"),
        coverage=("covered", "mean"),
    )
    return sizes.reset_index().astype({"size": str})


def _occupancy(real: pd.DataFrame, runs: list[pd.DataFrame], moments: Floats) -> pd.DataFrame:
    """Return the share of the time with each number of vessels alongside."""

    def shares(calls: pd.DataFrame) -> pd.Series:
        calls = calls.dropna(subset="berthed")
        starts = hours_of(calls["berthed"])
        counts = alongside(starts, starts + calls["stay_hours"].fillna(np.inf).to_numpy(), moments)
        return pd.Series(np.bincount(counts.round().astype(int)) / len(moments))

    table = pd.concat([shares(calls) for calls in (real, *runs)], axis="columns").fillna(0)
    simulated = table.to_numpy()[:, 1:]
    low, high = np.quantile(simulated, [0.025, 0.975], axis=1)
    columns = {
        "real": table.iloc[:, 0],
        "simulated": simulated.mean(axis=1),
        "low": low,
        "high": high,
    }
    return pd.DataFrame(columns).rename_axis("vessels").reset_index()
