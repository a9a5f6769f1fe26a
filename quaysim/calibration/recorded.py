"""A user's own table of windows may have states, values or both, and it may have gaps."""

import difflib
from typing import Any

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats, Ints
from quaysim.base.errors import InputError, listing, notify, quoted
from quaysim.bn.formats.spelling import in_records
from quaysim.bn.network import Network
from quaysim.calibration.observations import MISSING, Observations
from quaysim.calibration.simulable import how_to_match
from quaysim.reading.names import find, fold
from quaysim.reading.sheet import Sheet
from quaysim.reading.tables import TableLike, open_table
from quaysim.reading.units import COUNT_NAMES
from quaysim.results.columns import TIMELINE_COLUMNS, WINDOW_COLUMNS
from quaysim.terminal import nodes
from quaysim.terminal.cuts import find_cuts
from quaysim.terminal.study.schema import Study
from quaysim.terminal.weather.record import MEASUREMENT_COLUMNS
from quaysim.terminal.windows import state_codes, value_column

MAX_WINDOWS = 10_000_000
#: A table with this column is one of shifts, each of which counts by the share that was worked.
SHARE = "worked_share"
#: Shifts with a start and no block are taken to be correlated within this period.
_BLOCK = pd.Timedelta(days=14)


def read_windows(
    table: TableLike, network: Network, study: Study, timed: bool = False
) -> tuple[pd.DataFrame, Study]:
    """Return the table in the network's spelling, and the study with the thresholds that were used.

    If `timed`, each start must be a date, the `hours` are read too, and idle shifts are kept.
    """
    states = network.states
    measured = [node for node in nodes.MEASURED if states.get(node) == study.states[node]]
    # Another subject's network may have a node called weight, whose column is then its states.
    other_columns = ["weight", "block", "moves", SHARE, "start", "replication"]
    other_columns += ["hours"] if timed else []
    other_columns = [name for name in other_columns if find(name, states) is None]
    counts = [name for name in COUNT_NAMES if find(name, states) is None]
    names = [*states, *map(value_column, measured), *other_columns, *counts[:1]]
    columns = {name: counts[1:] if name in counts else [] for name in names}
    columns |= {node: [header] for node, header in study.names.nodes.items() if node in states}
    with open_table(table, columns, study.input) as sheet:
        of_shifts = SHARE in other_columns and SHARE in sheet
        of_timeline = sheet.has_header("block") and sheet.has_header("moves")
        if of_shifts or of_timeline:  # The rest of quaysim's own columns need no mention.
            sheet.pass_over(TIMELINE_COLUMNS["shifts"].keys() - WINDOW_COLUMNS.keys())
            sheet.pass_over(MEASUREMENT_COLUMNS.values())
            sheet.pass_over(["replication"])
        count = _counts(sheet, counts[0]) if counts and counts[0] in sheet else None
        windows, study = _read_columns(sheet, network, study, measured, other_columns, count)
        _check_states_can_occur(sheet, windows, network, study)
        windows = windows.assign(**_read_times(sheet, other_columns, strict=timed))
    windows = with_implied_states(windows, network)
    if count is not None:
        # Written out, counted rows are what they stand for: windows that can be held out one by one.
        windows = windows.loc[windows.index.repeat(count)].reset_index(drop=True)
    if of_shifts and not timed:
        windows = _worked_in_blocks(windows, other_columns)
    return windows, study


def _read_times(sheet: Sheet, other_columns: list[str], strict: bool) -> dict[str, Any]:
    """Read when each row was. Unless `strict`, starts that are not all dates are left out."""
    if "start" not in other_columns or "start" not in sheet:
        return {}
    try:
        found = {"start": sheet.dates("start").to_numpy("datetime64[s]")}
    except InputError as error:
        if strict:
            raise
        notify(f"{error}; the column is not used")
        return {}
    if "replication" in other_columns:
        runs = sheet.text("replication", blank=True) if "replication" in sheet else None
        found["replication"] = (
            np.full(len(sheet), "1") if runs is None else runs.replace("", "1").to_numpy()
        )
    if "hours" in other_columns and "hours" in sheet:
        found["hours"] = sheet.numbers("hours", low=0, blank=True).to_numpy()
    return found


def _worked_in_blocks(shifts: pd.DataFrame, other_columns: list[str]) -> pd.DataFrame:
    """Return the shifts that were worked, with blocks from their starts if they have none."""
    if {"start", "block"}.issubset(other_columns) and "start" in shifts and "block" not in shifts:
        shifts["block"] = (shifts["start"] - shifts["start"].min()) // _BLOCK
    return shifts[shifts[SHARE] > 0].reset_index(drop=True)


def _worked_shares(sheet: Sheet) -> Floats:
    """Return the share of each shift that was worked. Rounding may take one just beyond 1."""
    shares = sheet.numbers(SHARE, low=0, high=1.000001, blank=True, percent=True).clip(upper=1)
    if unknown := int(shares.isna().sum()):
        sheet.note(f"{unknown:,} shifts have no {SHARE}, and count in full for what they show")
    if not (shares.fillna(1) > 0).any():
        raise sheet.refusal(f"every {SHARE} is 0, expected some shifts that were worked")
    return shares.fillna(1).to_numpy()


def _check_states_can_occur(
    sheet: Sheet, windows: pd.DataFrame, network: Network, study: Study
) -> None:
    """Point out windows with fewer states than the network, which would reject rows for that alone."""
    for node in (n for n in nodes.MEASURED if n in windows and n in network.states):
        states, occurring = network.states[node], set(windows[node].dropna())
        absent = [state for state in states if state not in occurring]
        simulated = set(study.states[node])
        if len(states) <= len(simulated) or not absent or occurring - simulated:
            continue
        problem = f"{sheet.source}: no window has {node}={absent[0]}"
        if sheet.has_header(value_column(node)):
            raise InputError(
                f"{problem}, since its values were cut into fewer states than the network's; "
                f"{how_to_match(node, states, study)}, and they are cut again"
            )
        notify(
            f"{problem}; if the windows were cut into fewer states than the network's, its rows "
            "are rejected for that alone"
        )


def _counts(sheet: Sheet, name: str) -> Ints:
    """Return how many windows each row stands for. Unlike a weight, a count adds to the evidence."""
    counts, header = sheet.numbers(name, low=0, percent=True), sheet.require(name)
    sheet.check(
        name,
        (counts % 1 == 0) & ~sheet.percents(name),
        f"a whole number of windows; if these are shares, say --column {quoted(f'weight={header}')}",
    )
    total = counts.clip(upper=1e15).sum()
    if not 0 < total <= MAX_WINDOWS:
        raise InputError(
            f"{sheet.source}: {header}: found {total:,.0f} windows in all, expected from 1 to the "
            f"limit of {MAX_WINDOWS:,}"
        )
    notify(
        f"{sheet.source}: by the column {quoted(header)}, {len(sheet):,} rows stand for {total:,.0f} "
        f"windows; if it is no count, leave it out with --column {name}="
    )
    return counts.to_numpy(np.int64)


def _read_columns(
    sheet: Sheet,
    network: Network,
    study: Study,
    measured: list[str],
    other_columns: list[str],
    count: Ints | None,
) -> tuple[pd.DataFrame, Study]:
    """Read the states, values and other columns. Where a value is known, it decides the state."""
    states = network.states
    with_values = [node for node in measured if value_column(node) in sheet]

    def stated_in_sheet(node: str) -> pd.Categorical:
        # The values are cut again, so the default names of states are accepted beside them.
        default_names = dict.fromkeys(nodes.STATES[node] if node in with_values else (), "")
        spellings = default_names | in_records(states[node]) | study.names.our_states(node)
        found = sheet.choices(node, spellings, blank=True)
        return pd.Categorical(found.where(found.isin(states[node])), list(states[node]))

    windows = pd.DataFrame(
        {node: stated_in_sheet(node) for node in states if node in sheet},
        index=pd.RangeIndex(len(sheet)),
    )
    if windows.columns.empty and not with_values:
        raise InputError(
            f"{sheet.source}: has no column for any node of the network; found "
            f"{listing(sheet.cells.columns)}, expected some of {listing(states)}"
        )
    weight = np.ones(len(sheet))
    if "weight" in other_columns and "weight" in sheet:
        weight = sheet.numbers("weight", low=0, high=1e100, percent=True).to_numpy()
    if SHARE in other_columns and SHARE in sheet:
        windows[SHARE] = _worked_shares(sheet)
        weight = weight * windows[SHARE].to_numpy()
    total_weight = weight if count is None else weight * count
    if not (total_weight > 1e-100).any():
        raise InputError(f"{sheet.source}: every weight is 0, expected some above 0")
    _suggest_columns(sheet, [n for n in states if n not in windows and n not in with_values])
    values = {
        node: sheet.numbers(value_column(node), low=0, high=1, blank=True, percent=True).to_numpy()
        for node in with_values
    }
    if study.cuts.method != "fixed":
        delays = [node for node in with_values if node in nodes.DELAYS]
        cuts = {node: find_cuts(study.cuts, node, values[node], total_weight) for node in delays}
        study = study.with_cuts(cuts)

    for node, value in values.items():
        stated = windows[node].cat.codes.to_numpy() if node in windows else MISSING
        codes = np.where(np.isnan(value), stated, state_codes(study, node, value))
        if changed := int(((codes != stated) & (stated != MISSING)).sum()):
            notify(
                f"{sheet.source}: {changed:,} states of {node} differ from its values under the "
                f"study's cuts {list(study.limits[node])}; the values were used"
            )
        windows[node] = pd.Categorical.from_codes(codes, pd.Index(states[node]))
        windows[value_column(node)] = value
    if "weight" in other_columns:
        windows["weight"] = weight
    if "block" in other_columns and "block" in sheet:
        windows["block"] = sheet.text("block").to_numpy()
    if "moves" in other_columns and "moves" in sheet:
        windows["moves"] = sheet.numbers("moves", low=0, blank=True).to_numpy()
    return windows, study


def _suggest_columns(sheet: Sheet, absent: list[str]) -> None:
    """Point out headers that just miss the name of an absent node, which is otherwise no error."""
    nearest = {sheet.nearest(node) for node in absent[:200]} - {None}
    hints = [
        f"--column {quoted(f'{node}={header}', 200)}"
        for header in sheet.headers
        if header in nearest
        for node in difflib.get_close_matches(fold(header), absent, n=1)
    ]
    if hints:
        notify(f"{sheet.source}: some nodes have no column; did you mean {listing(hints, 5)}?")


def with_implied_states(windows: pd.DataFrame, network: Network) -> pd.DataFrame:
    """Add the terminal's rule nodes, such as `qc_efficiency`, where their parents settle them."""
    for node in network.order:
        table = network.tables[node]
        is_rule = node in nodes.STATES and node not in nodes.MEASURED and bool(table.parents)
        if is_rule and (table.rows.max(axis=1) == 1).all():
            observed = Observations.of(windows, network.states)
            row, stated = observed.index(table.parents), observed.index([node])
            implied = np.where(row == MISSING, MISSING, table.rows.argmax(axis=1)[row])
            codes = np.where(stated == MISSING, implied, stated)
            if (codes != MISSING).any():
                windows[node] = pd.Categorical.from_codes(codes, pd.Index(network.states[node]))
    return windows
