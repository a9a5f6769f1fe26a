"""A backtest shows how the network would have done on a history, each time from earlier shifts alone."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy  # which loads `stats` only on use

from quaysim.base.arrays import Floats, Ints
from quaysim.base.errors import notify
from quaysim.forecasting.dynamic.history import RECENT_SHIFTS, History
from quaysim.forecasting.dynamic.model import if_worked
from quaysim.forecasting.dynamic.structure import COUNTED, IDLE, LASTING, TARGET, WORKED
from quaysim.sim.timeline.estimates import ratio_interval

#: The network is scored beside these: the history's own share of each state, and the last delay seen.
FORECASTERS = ("network", "base_rate", "last_shift")
#: Errors of neighbouring shifts are correlated, so intervals take blocks of shifts as independent.
_BLOCK_HOURS, _SHORTEST_BLOCK_SHIFTS, _FEWEST_BLOCKS = 14 * 24, 9, 10
_INFERRED = (*LASTING, *COUNTED, TARGET)
#: Each further shift ahead takes tables of some megabytes, and says less.
MOST_AHEAD = 12
_RELIABILITY_EDGES = np.linspace(0, 1, 6)


@dataclass(frozen=True, eq=False)
class Backtest:
    """These are a history's forecasts, and how good they were for the worst state of total delay."""

    #: This has `start`, `ahead`, and the chance of each state of total delay if the shift is worked.
    forecasts: pd.DataFrame
    #: This is the state that each row's shift then had, which is missing if it was idle or unseen.
    observed: pd.Series
    #: This has `ahead`, `forecaster`, `shifts`, `brier`, and `skill` with its interval.
    scores: pd.DataFrame
    #: This has `ahead`, `shifts`, the mean `forecast` in a band, and the share `observed` with its interval.
    reliability: pd.DataFrame

    @property
    def worst(self) -> str:
        return str(self.forecasts.columns[-1])

    @property
    def findings(self) -> list[str]:
        """These sentences say whether the network beat the base rate and the last shift."""
        scores = {(row["ahead"], row["forecaster"]): row for row in self.scores.to_dict("records")}
        if not (first := scores.get((1, "network"))):
            return ["No shift after the history's first has a total delay, so nothing is scored."]
        shifts = f"{first['shifts']:,} shifts of the history"
        if math.isnan(first["skill"]):
            share = "all" if self.observed.eq(self.worst).any() else "none"
            return [
                f"Delay was {self.worst} in {share} of the {shifts}, so skill cannot be measured. "
                f"One shift ahead, the network's Brier score is {first['brier']:.3f}, where 0 is perfect."
            ]
        skills = [
            f"{row['skill']:.2f}{_interval(row)} {ahead} shift{'s' if ahead > 1 else ''} ahead"
            for (ahead, name), row in scores.items()
            if name == "network"
        ]
        sentences = [
            f"On {shifts}, the network's Brier skill for {self.worst} delay is {', '.join(skills)}. "
            f"The base rate scores 0 and a perfect forecast 1; repeating the last shift scores "
            f"{scores[1, 'last_shift']['skill']:.2f} one shift ahead."
        ]
        if first["skill_high"] < 0:
            sentences.append(
                "The network did worse than the history's own base rate, so the study does not "
                "describe this terminal well. Fit it to your records before you trust the forecast."
            )
        elif not first["skill_low"] > 0:
            sentences.append("This history does not show that the network beats the base rate.")
        return sentences


def _interval(score: Mapping[Hashable, float]) -> str:
    low, high = score["skill_low"], score["skill_high"]
    return "" if math.isnan(low) else f" (95% interval {low:.2f} to {high:.2f})"


def backtest(history: History, ahead: int = 3) -> Backtest:
    """Forecast each listed shift from 1 to `ahead` shifts before it, and score the forecasts."""
    if ahead > MOST_AHEAD:
        notify(f"the backtest looks only {MOST_AHEAD} shifts ahead, and not {ahead}")
    states = history.network.delay_states
    numbers, steps, chances = _forecasts(history, min(ahead, MOST_AHEAD))
    by_state = dict(zip(states, chances.T, strict=True))
    forecasts = pd.DataFrame({"start": history.starts[numbers], "ahead": steps, **by_state})

    seen = history.seen.reindex(columns=[TARGET])[TARGET].reset_index(drop=True)
    worst = (seen == states[-1]).astype(float).where(seen.notna())
    cases = pd.DataFrame(
        {
            "ahead": steps,
            "number": numbers,
            "happened": worst.to_numpy()[numbers],
            "network": chances[:, -1],
            "last_shift": worst.ffill().to_numpy()[numbers - steps],
        }
    )
    hours = history.network.description.shift_hours
    observed = seen.iloc[numbers].reset_index(drop=True).rename("observed")
    return Backtest(forecasts, observed, scores_of(cases, hours), reliability_of(cases, hours))


def _forecasts(history: History, ahead: int) -> tuple[Ints, Ints, Floats]:
    """Return the number of each shift that is foretold, how far ahead, and the chances of its delay."""
    network, two_slice = history.network, history.network.two_slice
    # Whether a shift is by day is known in advance. Even that comes from the clock, and not its row.
    by_clock = "shift" in network.states
    times = network.day_or_night(history.starts) if by_clock else [""] * len(history.starts)

    listed, found = set(history.listed.tolist()), {}
    for number, belief in enumerate(history.beliefs()):
        for last in range(number, number + ahead) if number else ():
            if last in listed:
                chances = two_slice.foretold(
                    belief, network.look_ahead(tuple(times[number : last + 1]))
                )
                found[last, last - number + 1] = chances
    keys = sorted(found)
    numbers, steps = np.array(keys, dtype=np.int64).reshape(-1, 2).T
    rows = np.array([found[key] for key in keys]).reshape(-1, len(network.states[TARGET]))
    return numbers, steps, if_worked(rows)


def _in_blocks(cases: pd.DataFrame, shift_hours: float) -> pd.DataFrame:
    """Return the cases that can be scored, in blocks of two weeks, or less if they would be too few."""
    cases = cases.dropna()
    span = np.ptp(cases["number"].to_numpy()) + 1 if len(cases) else 0
    wanted = math.ceil(_BLOCK_HOURS / shift_hours)
    length = max(min(wanted, span // _FEWEST_BLOCKS), _SHORTEST_BLOCK_SHIFTS)
    return cases.assign(block=(cases["number"] - cases["number"].min()) // length)


def _ratio(above: pd.Series, below: pd.Series, block: pd.Series) -> tuple[float, float, float]:
    """Return the ratio of two sums over shifts, and its confidence interval from their blocks."""
    numerator, denominator = (
        terms.groupby(block).sum().to_numpy()[None] for terms in (above, below)
    )
    return ratio_interval(numerator, denominator)


def scores_of(cases: pd.DataFrame, shift_hours: float) -> pd.DataFrame:
    """Return the Brier score and skill of each forecaster.

    A case has a shift's `number`, how far `ahead` it was foretold, whether the worst delay
    `happened`, and the chances that the `network` and the `last_shift` gave that.
    """
    cases, rows = _in_blocks(cases, shift_hours), []
    cases["base_rate"] = cases.groupby("ahead")["happened"].transform("mean")
    for ahead, part in cases.groupby("ahead"):
        errors = {name: (part[name] - part["happened"]) ** 2 for name in FORECASTERS}
        for name, squares in errors.items():
            ratio, low, high = _ratio(squares, errors["base_rate"], part["block"])
            skill = 1 - ratio, 1 - high, float(np.minimum(1 - low, 1))
            rows.append((ahead, name, len(part), squares.mean(), *skill))
    columns = ["ahead", "forecaster", "shifts", "brier", "skill", "skill_low", "skill_high"]
    return pd.DataFrame(rows, columns=columns)


def reliability_of(cases: pd.DataFrame, shift_hours: float) -> pd.DataFrame:
    """Return how often the worst delay happened, in each band of the network's chances."""
    cases, rows = _in_blocks(cases, shift_hours), []
    bands = np.digitize(cases["network"], _RELIABILITY_EDGES[1:-1])
    for (ahead, _), part in cases.groupby(["ahead", bands]):
        share, *ends = _ratio(part["happened"], pd.Series(1.0, part.index), part["block"])
        # Blocks show no spread where all shifts agree, so the interval is never narrower than Wilson's.
        wilson = scipy.stats.binomtest(int(part["happened"].sum()), len(part)).proportion_ci(
            method="wilson"
        )
        low, high = np.fmin(ends[0], wilson.low), np.fmax(ends[1], wilson.high)
        rows.append((ahead, len(part), part["network"].mean(), share, max(low, 0), min(high, 1)))
    columns = ["ahead", "shifts", "forecast", "observed", "observed_low", "observed_high"]
    return pd.DataFrame(rows, columns=columns)


def filled_in(history: History) -> pd.DataFrame:
    """Return the chances of the states that the last shifts do not show, given earlier and later ones.

    The columns are `start`, `node`, `state` and `probability`.
    """
    first = max(len(history.starts) - RECENT_SHIFTS, 0)
    slices, network = list(history.slices(first)), history.network
    told = [
        {*known.given, *([TARGET] if known.given.get(WORKED) == IDLE else [])} for known in slices
    ]
    wanted = [n for n in _INFERRED if n in network.states and any(n not in seen for seen in told)]
    found = network.two_slice.smoothed(slices, wanted, history.belief_before(first))
    rows = [
        (start, node, state, chance)
        for start, seen, posteriors in zip(history.starts[first:], told, found, strict=True)
        for node in wanted
        if node not in seen
        for state, chance in zip(network.states[node], posteriors[node], strict=True)
    ]
    return pd.DataFrame(rows, columns=["start", "node", "state", "probability"])
