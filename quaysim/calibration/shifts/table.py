"""Each real shift has an identity and a place in time, so that it counts once and in its order."""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats, Mask
from quaysim.base.errors import InputError, notify
from quaysim.bn.network import Network
from quaysim.calibration.observations import MISSING, Observations
from quaysim.calibration.recorded import SHARE, read_windows
from quaysim.calibration.shifts.serial import Series
from quaysim.reading.tables import TableLike
from quaysim.terminal import nodes
from quaysim.terminal.study.schema import Study
from quaysim.terminal.windows import value_column

MAX_SHIFTS = 100_000
#: This column holds a shift's identity. The others that are listed say when it was, and not how.
KEY = "_key"
_WHEN = ("replication", "start", "hours", "block")
#: A clock change makes two shifts seem to overlap by this many hours.
_CLOCK_CHANGE_HOURS = 1.01


@dataclass(frozen=True, eq=False)
class Shifts:
    """These are the shifts that were worked, in order. Their weights are in whole shifts."""

    observed: Observations
    keys: pd.Series
    correlated: bool

    @classmethod
    def of(cls, table: pd.DataFrame, network: Network) -> Self:
        """Put a table of shifts in an order that does not depend on how it came together."""
        content = _digests(contents(table))
        repeat = content.groupby(content).cumcount().astype(str)
        when = [name for name in ("replication", "start", "block") if _has(table, name, network)]
        order = table[when].assign(_mixed=_digests(content + repeat))
        table = table.loc[order.sort_values(list(order.columns)).index]
        observed = Observations.of(table, network.states)
        share = worked_shares(table, network)
        # Relative weights add no evidence. This gives Kish's size for them, and keeps a worked share.
        weight = observed.weight * share
        weight = weight / (weight.max() or 1)
        weight = weight * (weight * share).sum() / ((weight**2).sum() or 1)
        worked = replace(observed, weight=weight, block=None).take(weight > 0)
        return cls(worked, table[KEY][weight > 0], correlated=bool({"start", "block"} & {*when}))

    def __len__(self) -> int:
        return len(self.observed)

    @property
    def shown(self) -> list[str]:
        """These are the nodes that some shift shows."""
        return [node for node, codes in self.observed.codes.items() if (codes != MISSING).any()]

    def take(self, chosen: Mask) -> Self:
        """Return the chosen shifts."""
        return replace(self, observed=self.observed.take(chosen), keys=self.keys[chosen])

    def series(self, weight: Floats) -> Series:
        """Return some of the shifts, which have these weights, as a series."""
        return Series(weight, self.correlated)


def read_shifts(data: TableLike, network: Network, study: Study) -> pd.DataFrame:
    """Read a table of shifts, each with its `KEY`. A shift that is listed twice is kept once.

    Unlike that of `read_windows`, its `weight` is only the user's own, without the worked share.
    """
    table, _ = read_windows(data, network, study, timed=True)
    source = name_of(data)
    check_size(len(table), source)
    table = table.drop(columns=[] if "moves" in network.states else ["moves"], errors="ignore")
    if _has(table, SHARE, network) and _has(table, "weight", network):
        # The two are kept apart, since a later table may correct one of them alone.
        table["weight"] = (table["weight"] / table[SHARE]).fillna(1)
    table[KEY] = keys_of(table, network)
    once = merged(table)
    if repeated := len(table) - len(once):
        notify(
            f"{source}: {repeated:,} rows repeat an earlier shift, which counts once, with its "
            "latest cells; if they are other shifts, give each start its time of day, or tell "
            "runs and terminals apart by a column replication"
        )
    return once


def worked_shares(table: pd.DataFrame, network: Network) -> Floats:
    """Return the share of each shift that was worked, which is 1 unless the table says otherwise."""
    return table[SHARE].fillna(1).to_numpy() if _has(table, SHARE, network) else np.ones(len(table))


def name_of(data: TableLike) -> str:
    return "the table" if isinstance(data, pd.DataFrame) else str(data)


def check_size(count: int, source: str) -> None:
    if count > MAX_SHIFTS:
        raise InputError(
            f"{source}: makes {count:,} shifts, expected at most {MAX_SHIFTS:,}; so many need no "
            "prior, so fit and judge a network on them with `calibrate --data`"
        )


def keys_of(table: pd.DataFrame, network: Network) -> pd.Series:
    """Return what identifies each shift: its start, or else its measurements, or else its table.

    Two shifts may well have the same states. They hardly share two values to seven decimals.
    """
    if _has(table, "start", network):
        run = table["replication"] if _has(table, "replication", network) else "1"
        return pd.Series("at " + table["start"].dt.strftime("%Y-%m-%d %H:%M") + " in " + run)
    content = _digests(contents(table))
    values = table[[name for name in map(value_column, nodes.MEASURED) if name in table]]
    precise = ((values - values.round(6)).abs() > 1e-9).sum(axis=1) >= 2
    whole = hashlib.sha256("".join(sorted(content)).encode()).hexdigest()[:16]
    repeat = content.groupby(content).cumcount().astype(str)
    return ("with " + content).where(precise, "row " + _digests(content + repeat + whole))


def why_unrecognised(new: pd.Series, seen: Collection[str]) -> str:
    """Say why some of the `new` keys might be of shifts that were `seen`, or else nothing."""
    new_kinds, seen_kinds = ({key.partition(" ")[0] for key in keys} for keys in (new, seen))
    if not (new_kinds and seen_kinds):
        return ""
    if ("at" in new_kinds | seen_kinds) and len(new_kinds | seen_kinds) > 1:
        return "shifts with a start cannot be matched with shifts that have none"
    if "row" in new_kinds & seen_kinds:
        count = new.str.startswith("row ").sum()
        return f"{count:,} shifts have too little to tell them from earlier ones, and count as new"
    return ""


def merged(table: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each key. A later cell replaces an earlier one, unless it is empty."""
    if table[KEY].is_unique:
        return table.reset_index(drop=True)
    table = table.reset_index(drop=True)
    for node in (node for node in nodes.MEASURED if value_column(node) in table):
        # A value goes with the state that it was cut into.
        final = table.groupby(KEY)[node].transform("last")
        table[value_column(node)] = table[value_column(node)].where(table[node] == final)
    return table.groupby(KEY, sort=False, as_index=False).last()


def check_apart(table: pd.DataFrame, network: Network, source: str) -> None:
    """Refuse shifts that have different starts, and yet cover the same hours."""
    if not (_has(table, "start", network) and _has(table, "hours", network)):
        return
    dated = table.dropna(subset="start").sort_values("start")
    run = dated["replication"] if _has(table, "replication", network) else np.zeros(len(dated))
    following = dated.groupby(run)["start"].shift(-1)
    overlap = dated["hours"] - pd.to_timedelta(following - dated["start"]).dt.total_seconds() / 3600
    if len(both := overlap.index[overlap > _CLOCK_CHANGE_HOURS]):
        first, second = dated["start"][both[0]], following[both[0]]
        raise InputError(
            f"{source}: the shifts from {first:%Y-%m-%d %H:%M} and {second:%Y-%m-%d %H:%M} "
            f"overlap, so {overlap[both[0]]:.3g} hours would count twice; begin all shifts at the "
            "same times of day"
        )


def _has(table: pd.DataFrame, name: str, network: Network) -> bool:
    """Another subject's network may have a node of this name, whose column is then its states."""
    return name in table and name not in network.states


def contents(table: pd.DataFrame) -> pd.Series:
    """Return what each row shows as text, whatever other columns are empty beside it."""
    text = pd.Series("", table.index, dtype="str")
    for name in sorted(set(table.columns) - {KEY, "weight", "moves", *_WHEN}):
        column = table[name].round(8) if table[name].dtype == float else table[name]
        text += (f"{name}=" + column.astype("str") + ";").where(column.notna(), "")
    return text


def _digests(texts: pd.Series) -> pd.Series:
    return texts.map(lambda text: hashlib.sha256(text.encode()).hexdigest()[:16]).astype("str")
