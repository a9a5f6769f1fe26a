"""The audit: for each assumed row, how far it is from the windows, how surely, and to what effect."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.bn.inference import gradient
from quaysim.bn.network import Network
from quaysim.calibration.observations import Observations
from quaysim.calibration.rows import Rows
from quaysim.calibration.tally import Tally, tally, total_variation, total_variation_bounds
from quaysim.terminal.study.schema import Audit

#: A row that sits on the tolerance never settles, so the search stops at this multiple.
_MOST_GROWTH = 1e6


def judge(tables: Sequence[Rows], observations: Observations, settings: Audit) -> pd.DataFrame:
    """A verdict for every row, from intervals that all hold at once with the stated confidence."""
    # Bonferroni, over every probability in the audit.
    alpha = (1 - settings.confidence) / sum(rows.assumed.size for rows in tables)
    frames = []
    for rows in tables:
        states = observations.states[rows.node]
        seen = tally(observations, rows.node, rows.of(observations), len(rows))
        least, most = total_variation_bounds(*seen.interval(alpha), rows.assumed)
        empty = seen.windows == 0
        verdict = np.select(
            [empty, least > settings.tolerance, most < settings.tolerance],
            ["no_data", "rejected", "supported"],
            "undecided",
        )
        undecided = verdict == "undecided"
        more = np.full(len(rows), np.nan)
        if undecided.any():
            growth = _growth_to_settle(seen, rows.assumed, alpha, settings.tolerance)
            more[undecided] = _two_digits_up((growth[undecided] - 1) * len(observations))
        frames.append(
            pd.DataFrame(
                {
                    "node": rows.node,
                    "parents": rows.given,
                    "verdict": verdict,
                    "n": seen.n.round(1),
                    "windows": seen.windows,
                    "tv": np.where(empty, np.nan, total_variation(seen.p, rows.assumed)),
                    "tv_low": np.where(empty, np.nan, least),
                    "tv_high": np.where(empty, np.nan, most),
                    "assumed": [_named(states, row) for row in rows.assumed],
                    "observed": [_named(states, row) if row.any() else None for row in seen.p],
                    "more_windows": more,
                }
            )
        )
    return pd.concat(frames, ignore_index=True)


def impacts(
    network: Network, tables: Sequence[Rows], verdicts: pd.DataFrame, target: tuple[str, str]
) -> Floats:
    """The change in P(target) if each row alone were replaced by what was observed."""
    slopes = (
        slope
        for rows in tables
        for slope in rows.pool(gradient(network, rows.node, target).reshape(len(rows.owner), -1))
    )
    return np.array(
        [
            np.nan if seen is None else slope @ [seen[state] - assumed[state] for state in assumed]
            for slope, seen, assumed in zip(
                slopes, verdicts["observed"], verdicts["assumed"], strict=True
            )
        ]
    )


def _growth_to_settle(seen: Tally, assumed: Floats, alpha: float, tolerance: float) -> Floats:
    """How many times the windows would give each row a verdict, if its shares stayed as they are."""
    low, high = np.ones(len(assumed)), np.full(len(assumed), _MOST_GROWTH)
    for _ in range(14):  # bisection of the logarithm, to a thousandth
        growth = np.sqrt(low * high)
        blocks = None if seen.blocks is None else seen.blocks * growth
        grown = replace(seen, n=seen.n * growth, blocks=blocks)
        least, most = total_variation_bounds(*grown.interval(alpha), assumed)
        settled = (least > tolerance) | (most < tolerance)
        low, high = np.where(settled, low, growth), np.where(settled, growth, high)
    return high


def _two_digits_up(counts: Floats) -> Floats:
    step = 10 ** np.maximum(np.floor(np.log10(counts)) - 1, 0)
    return np.asarray(np.ceil(counts / step) * step)


def _named(states: Sequence[str], row: Floats) -> dict[str, float]:
    return dict(zip(states, row.tolist(), strict=True))
