"""Up times and repair times are worked out from a log with ages, or from one with timestamps only.

Both functions take rows with `unit`, `kind` and `level`, indexed by line, and with the timestamps
`down`, `start` and `end` in hours since the log's first. They return the rows with `time`, in
order, and the repairs as `hours` and `finished`.
"""

import numpy as np
import pandas as pd

from quaysim.base.errors import notify
from quaysim.reading.unused import on_lines
from quaysim.records.failures.log.events import END, FAILURE, PM, RENEWAL, START

TIMESTAMPS = ["down", "start", "end"]


def from_ages(rows: pd.DataFrame, source: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Time the repairs of a log whose rows have their `time` already."""
    rows = rows.sort_values(["unit", "time", "kind", "down"])
    last = rows.drop_duplicates("unit", keep="last")
    one_life_each = not rows["unit"][rows["kind"] != START].duplicated().any()
    if len(unclosed := last.index[last["kind"] != END]) and not one_life_each:
        notify(
            f"{source}: without an `end` row, a unit's record closes at its last event: "
            + on_lines(unclosed)
        )
    never_up_again = rows["time"] >= rows.groupby("unit")["time"].transform("max") * (1 - 1e-9)
    failures = rows.assign(last=never_up_again)[rows["kind"] == FAILURE]
    return rows, _repairs(failures, rows[TIMESTAMPS].max().max(), source)


def from_timestamps(rows: pd.DataFrame, source: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Take up time as the time between stops. Stops that overlap or touch are one, of the first's kind."""
    # The ends of stops may lie beyond the period that was exported.
    closing_hour = rows["down"].max()
    latest_hour = rows[TIMESTAMPS].max().max()
    rows = _with_bounds(rows.dropna(subset="kind"), closing_hour, source)
    stop = rows["kind"].isin([FAILURE, PM, RENEWAL])
    last_down = rows["down"].where(stop).groupby(rows["unit"]).transform("max")
    rows["last"] = stop & (rows["down"] == last_down)

    still_down = rows["last"] & rows["end"].isna() & bool(rows["end"].count())
    back_up = rows["end"].where(stop).fillna(rows["down"]).mask(still_down, latest_hour)
    up_since = back_up.groupby(rows["unit"]).cummax().groupby(rows["unit"]).shift()
    # A `start` row of the user's makes the unit new. Otherwise its age counts from the log's opening.
    up_hours = (rows["down"] - up_since).clip(lower=0).fillna(rows["down"].where(rows.index < 0, 0))
    rows["time"] = up_hours.groupby(rows["unit"]).cumsum()

    merged = stop & stop.shift(fill_value=False) & up_hours.eq(0)
    rows["stop"] = (~merged).cumsum()
    if merged.any():
        hours = (back_up - rows["down"])[stop]
        notify(
            f"{source}: {stop.sum():,} rows overlap or touch to form {(stop & ~merged).sum():,} "
            f"stops; the longest row, on line {hours.idxmax()}, lasts {hours.max():,.1f} hours"
        )
    failed = (rows["kind"] == FAILURE) & ~merged
    repair_rows = rows[rows["kind"] == FAILURE].groupby("stop")
    failures = rows[failed].assign(
        end=rows["stop"][failed].map(repair_rows["end"].max(skipna=False)),
        last=rows["stop"][failed].map(repair_rows["last"].any()),
    )
    kept = (failed | (rows["kind"] != FAILURE)) & ~rows.duplicated(["stop", "kind", "level"])
    return rows[kept].sort_values(["unit", "time", "kind"]), _repairs(failures, latest_hour, source)


def _with_bounds(rows: pd.DataFrame, closing_hour: float, source: str) -> pd.DataFrame:
    """Sort the rows, and give every unit a `start` and an `end`. Added rows have lines below 0."""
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
            pd.DataFrame({"unit": unclosed, "down": closing_hour, "kind": END}),
        ]
    )
    added = added.assign(level="").set_axis(-1 - np.arange(len(added)))
    return pd.concat([rows, added]).sort_values(["unit", "down", "kind"])


def _repairs(failures: pd.DataFrame, latest_hour: float, source: str) -> pd.DataFrame:
    """Time the repairs. One without an end is still going on, if the unit was never up again."""
    finished = failures["end"].notna()
    if not finished.any():
        return pd.DataFrame({"hours": np.empty(0), "finished": np.empty(0, bool)})
    hours = failures["end"].mask(~finished & failures["last"], latest_hour) - failures["start"]
    waiting = failures["last"] & failures["start"].isna() & ~finished
    if len(untimed := failures.index[hours.isna() & ~waiting]):
        notify(
            f"{source}: failures that lack a start or an end are left out of the repair law: "
            + on_lines(untimed)
        )
    return pd.DataFrame({"hours": hours, "finished": finished}).dropna()
