"""Up time and repair times, from the two forms of log: with ages, and with timestamps only.

Both functions take rows with `unit`, `kind` and `level`, indexed by line, and with the timestamps
`down`, `start` and `end` in hours since the log's first. They return the rows with `time`, in
order, and the repairs as `hours` and `finished`.
"""

import numpy as np
import pandas as pd

from quaysim.base.errors import notify
from quaysim.reading.unused import on_lines
from quaysim.records.failures.log.events import END, FAILURE, PM, RENEWAL, START

STAMPS = ["down", "start", "end"]


def from_ages(rows: pd.DataFrame, source: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows have their `time` already, so timestamps tell only how long the repairs took."""
    rows = rows.sort_values(["unit", "time", "kind", "down"])
    last = rows.drop_duplicates("unit", keep="last")
    lives = not rows["unit"][rows["kind"] != START].duplicated().any()
    if len(unclosed := last.index[last["kind"] != END]) and not lives:
        notify(
            f"{source}: without an `end` row, a unit's record closes at its last event: "
            + on_lines(unclosed)
        )
    never_up_again = rows["time"] >= rows.groupby("unit")["time"].transform("max") * (1 - 1e-9)
    failures = rows.assign(last=never_up_again)[rows["kind"] == FAILURE]
    return rows, _repairs(failures, rows[STAMPS].max().max(), source)


def from_timestamps(rows: pd.DataFrame, source: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Up time is the time between stops. Stops that overlap or touch are one, of the first's kind."""
    close = rows["down"].max()  # the ends of stops may lie beyond the period that was exported
    latest = rows[STAMPS].max().max()
    rows = _with_bounds(rows.dropna(subset="kind"), close, source)
    stop = rows["kind"].isin([FAILURE, PM, RENEWAL])
    last_down = rows["down"].where(stop).groupby(rows["unit"]).transform("max")
    rows["last"] = stop & (rows["down"] == last_down)

    still_down = rows["last"] & rows["end"].isna() & bool(rows["end"].count())
    back_up = rows["end"].where(stop).fillna(rows["down"]).mask(still_down, latest)
    up_since = back_up.groupby(rows["unit"]).cummax().groupby(rows["unit"]).shift()
    # A `start` row of the user's makes the unit new. Otherwise its age counts from the log's opening.
    up = (rows["down"] - up_since).clip(lower=0).fillna(rows["down"].where(rows.index < 0, 0))
    rows["time"] = up.groupby(rows["unit"]).cumsum()

    merged = stop & stop.shift(fill_value=False) & up.eq(0)
    rows["stop"] = (~merged).cumsum()
    if merged.any():
        hours = (back_up - rows["down"])[stop]
        notify(
            f"{source}: {stop.sum():,} rows overlap or touch to form {(stop & ~merged).sum():,} "
            f"stops; the longest row, on line {hours.idxmax()}, lasts {hours.max():,.1f} hours"
        )
    failed = (rows["kind"] == FAILURE) & ~merged
    work = rows[rows["kind"] == FAILURE].groupby("stop")
    failures = rows[failed].assign(
        end=rows["stop"][failed].map(work["end"].max(skipna=False)),
        last=rows["stop"][failed].map(work["last"].any()),
    )
    kept = (failed | (rows["kind"] != FAILURE)) & ~rows.duplicated(["stop", "kind", "level"])
    return rows[kept].sort_values(["unit", "time", "kind"]), _repairs(failures, latest, source)


def _with_bounds(rows: pd.DataFrame, close: float, source: str) -> pd.DataFrame:
    """The rows in order, with a `start` and an `end` for every unit. Added rows have lines below 0."""
    first = rows.groupby("unit")["down"].min()
    starts = first[~first.index.isin(rows["unit"][rows["kind"] == START])]
    unclosed = first.index[~first.index.isin(rows["unit"][rows["kind"] == END])]
    if len(starts):
        notify(f"{source}: a unit without a `start` row is taken as new when the log opens")
    if len(unclosed) and len(first) > 1:
        notify(f"{source}: a unit without an `end` row is taken as in use until the log closes")
    added = pd.concat(
        [
            pd.DataFrame({"unit": starts.index, "down": starts.to_numpy(), "kind": START}),
            pd.DataFrame({"unit": unclosed, "down": close, "kind": END}),
        ]
    )
    added = added.assign(level="").set_axis(-1 - np.arange(len(added)))
    return pd.concat([rows, added]).sort_values(["unit", "down", "kind"])


def _repairs(failures: pd.DataFrame, latest: float, source: str) -> pd.DataFrame:
    """A repair without an end is still going on, if the unit was never up again."""
    finished = failures["end"].notna()
    if not finished.any():
        return pd.DataFrame({"hours": np.empty(0), "finished": np.empty(0, bool)})
    hours = failures["end"].mask(~finished & failures["last"], latest) - failures["start"]
    waiting = failures["last"] & failures["start"].isna() & ~finished
    if len(untimed := failures.index[hours.isna() & ~waiting]):
        notify(
            f"{source}: failures that lack a start or an end are left out of the repair law: "
            + on_lines(untimed)
        )
    return pd.DataFrame({"hours": hours, "finished": finished}).dropna()
