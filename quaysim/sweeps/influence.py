"""A sample of terminals shows which inputs a measure follows, and which verdicts hold."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from quaysim.base.statistics import CONFIDENCE
from quaysim.calibration.terms import BASES, VERDICTS
from quaysim.sweeps.ranges import TerminalSample
from quaysim.terminal.nodes import describe

#: With fewer terminals, no index is computed.
FEWEST_TERMINALS = 20
#: Three harmonics hold nine tenths of a step, and more would only add noise to a small sample.
_HARMONICS = 3
_INDEX_COLUMNS = ["input", "index", "noise", "p_value", "stands_out", "highest_when"]
#: The input that explains most of the variance of this score is said to decide a verdict.
_SCORE = {"rejected": 1.0, "undecided": 0.5, "no_data": 0.5, "by_definition": 0.5, "supported": 0.0}


def indices(sample: TerminalSample, outcome: "pd.Series[float]") -> pd.DataFrame:
    """Return the share of the outcome's variance that each input explains alone, largest first.

    These are first-order indices, by SALib's RBD-FAST, which takes any sample. `noise` is what the
    largest of all would seldom pass if no input mattered, and `p_value` likewise allows for the
    number of inputs. `outcome` is indexed like the sample.
    """
    outcome = outcome.dropna()
    quantiles, count = sample.quantiles.loc[outcome.index], len(outcome)
    if count < FEWEST_TERMINALS or quantiles.empty or np.ptp(outcome.to_numpy()) == 0:
        return pd.DataFrame(columns=_INDEX_COLUMNS)
    from SALib.analyze import rbd_fast  # This is slow to load.

    problem = {"num_vars": quantiles.shape[1], "names": list(quantiles)}
    with np.errstate(invalid="ignore"):  # Its bootstrap, which is not used, may divide by 0.
        found = rbd_fast.analyze(problem, quantiles.to_numpy(), outcome.to_numpy(), _HARMONICS, 2)
    # Before its correction for bias, an index is the R² of a regression on so many sines and cosines.
    terms, inputs, index = 2 * _HARMONICS, quantiles.shape[1], np.clip(found["S1"], 0, 1)
    beta_shapes = terms / 2, (count - 1 - terms) / 2
    critical_r_squared = special.betaincinv(*beta_shapes, 1 - (1 - CONFIDENCE) / inputs)
    tail_probability = special.betaincc(*beta_shapes, index + (1 - index) * terms / count)
    table = pd.DataFrame(
        {
            "input": list(quantiles),
            "index": index,
            "noise": (count * critical_r_squared - terms) / (count - terms),
            "p_value": np.minimum(inputs * tail_probability, 1),
        }
    )
    table["stands_out"] = table["index"] > table["noise"]
    table["highest_when"] = [
        _highest_when(sample.inputs[name][outcome.index], quantiles[name], outcome)
        for name in quantiles
    ]
    return table.sort_values("index", ascending=False, kind="stable", ignore_index=True)


def _highest_when(
    drawn: "pd.Series[Any]", quantile: "pd.Series[float]", outcome: "pd.Series[float]"
) -> str:
    """Return the word, or the third of the range, at which the outcome is highest on average."""
    thirds = np.array(["low", "middling", "high"])[(3 * quantile.to_numpy()).astype(int)]
    groups = thirds if pd.api.types.is_numeric_dtype(drawn) else drawn.to_numpy()
    return str(outcome.groupby(groups).mean().idxmax())


def influences(sample: TerminalSample | None, estimates: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each measure that varies, and each input."""
    frames = [
        indices(sample, rows["mean"].reset_index(drop=True)).assign(measure=str(measure))
        for measure, rows in estimates.groupby("measure", sort=False)
        if sample is not None
    ]
    columns = ["measure", *_INDEX_COLUMNS]
    frames = [frame for frame in frames if len(frame)] or [pd.DataFrame(columns=columns)]
    return pd.concat(frames, ignore_index=True)[columns]


def verdicts_of(
    audits: pd.DataFrame, cases: list[str], sample: TerminalSample | None
) -> pd.DataFrame:
    """Return each CPT row's share of cases with each verdict and basis, and the input that decides it."""
    if audits.empty:
        return pd.DataFrame()
    by_basis = {f"{c}_{basis}": audits[c] == basis for c in ("basis", "support") for basis in BASES}
    scored = audits.assign(
        **by_basis,
        row=audits["parents"].map(describe),
        score=audits["verdict"].map(_SCORE),
        **{verdict: audits["verdict"] == verdict for verdict in VERDICTS},
    )
    records, scores, bases = [], [], []
    for _, rows in scored.groupby(["node", "row"], sort=False):
        by_case = rows.groupby("case")[[*VERDICTS, "survives", "tv", "score", *by_basis]].mean()
        record = {**rows.iloc[0][["node", "parents"]], "cases": len(by_case)}
        for verdict in VERDICTS:
            record[verdict] = by_case[verdict].mean()
            if sample is not None and verdict in ("rejected", "supported"):
                low, high = _share_interval(record[verdict], len(by_case))
                record |= {f"{verdict}_low": low, f"{verdict}_high": high}
        record |= {"survives": by_case["survives"].mean()}
        record |= {"tv_least": by_case["tv"].min(), "tv_most": by_case["tv"].max()}
        records.append(record)
        bases.append(by_case[list(by_basis)].mean())
        scores.append(by_case["score"].reindex(cases).reset_index(drop=True))
    table = pd.DataFrame(records)
    if sample is not None:
        table = table.join(_deciders(sample, scores))
    return table.join(pd.DataFrame(bases))


def _deciders(sample: TerminalSample, scores: "list[pd.Series[float]]") -> pd.DataFrame:
    """Name the input that decides each row. The rows are many, so false discoveries are controlled."""
    from scipy.stats import false_discovery_control

    table = pd.DataFrame({"decided_by": "", "index": np.nan, "worst_when": ""}, range(len(scores)))
    found = enumerate(indices(sample, score) for score in scores)
    if strongest := {row: ranked.iloc[0] for row, ranked in found if len(ranked)}:
        p_values = false_discovery_control([first["p_value"] for first in strongest.values()])
        for (row, first), p_value in zip(strongest.items(), p_values, strict=True):
            if p_value < 1 - CONFIDENCE:
                table.loc[row] = first[["input", "index", "highest_when"]].tolist()
    return table


def _share_interval(share: float, count: int) -> tuple[float, float]:
    """Return the Clopper-Pearson interval, as if the terminals had been drawn independently."""
    hits, misses, tail = share * count, (1 - share) * count, (1 - CONFIDENCE) / 2
    low = special.betaincinv(hits, misses + 1, tail) if hits else 0.0
    high = special.betaincinv(hits + 1, misses, 1 - tail) if misses else 1.0
    return float(low), float(high)
