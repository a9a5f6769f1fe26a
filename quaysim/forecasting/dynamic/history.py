"""A history is a table of past shifts, real or simulated. Any cell and any shift may be missing."""

import logging
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from quaysim.base.arrays import Ints
from quaysim.base.errors import listing, quoted
from quaysim.bn.two_slice import Belief, Slice
from quaysim.forecasting.dynamic.model import DynamicNetwork
from quaysim.forecasting.dynamic.structure import IDLE, LASTING, SPEED, TARGET, WORKED, column_of
from quaysim.reading.moments import read_moments
from quaysim.reading.sheet import Sheet
from quaysim.reading.tables import TableLike, open_table
from quaysim.results.columns import TIMELINE_COLUMNS
from quaysim.terminal import nodes
from quaysim.terminal.study.schema import Study

#: A history may span so many shifts, those that it lacks included.
MAX_SHIFTS = 200_000
#: The beliefs before so many of the last shifts are kept, so that the history is followed only once.
RECENT_SHIFTS = 21
_CONDITIONS = (*LASTING, "shift", *(f"{fleet}_operators" for fleet in nodes.FLEETS))
_MANY_SHIFTS = 500
_LOG = logging.getLogger(__name__)
_HOUR = pd.Timedelta(hours=1)


@dataclass(frozen=True, eq=False)
class History:
    """A history has a row for each shift from its first to its last, those that it lacks included."""

    network: DynamicNetwork
    source: str
    #: The index has each shift's start, and the columns have the states that were seen.
    seen: pd.DataFrame
    #: These are the numbers of the shifts that the table lists.
    listed: Ints
    _recent: deque[tuple[int, Belief]] = field(
        default_factory=lambda: deque(maxlen=RECENT_SHIFTS + 1)
    )

    @property
    def starts(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.seen.index)

    @property
    def end(self) -> pd.Timestamp:
        """The shift that follows the last one starts at this time."""
        return self.starts[-1] + self.network.shift_length

    def slices(self, first: int = 0, last: int | None = None) -> Iterator[Slice]:
        """Yield the evidence of each of these shifts."""
        names = list(map(str, self.seen.columns))
        for row in self.seen.iloc[first:last].itertuples(index=False, name=None):
            yield Slice({n: s for n, s in zip(names, row, strict=True) if isinstance(s, str)})

    def beliefs(self) -> Iterator[Belief]:
        """Yield the belief as each shift begins, which rests on earlier shifts alone, and one more."""
        if len(self.seen) > _MANY_SHIFTS and not set(nodes.WEATHER) & set(self.seen):
            _LOG.info(
                "%s: has no weather, so that is inferred in each of its %s shifts, which may take "
                "minutes; the last few hundred shifts would give the same forecast",
                self.source,
                f"{len(self.seen):,}",
            )
        for number, belief in enumerate(self.network.two_slice.beliefs(self.slices())):
            self._recent.append((number, belief))
            yield belief

    def belief_before(self, number: int) -> Belief:
        """Return the belief as the shift with this number begins, from the shifts before it."""
        kept = dict(self._recent)
        if number in kept:
            return kept[number]
        return deque(self.network.two_slice.beliefs(self.slices(0, number)), maxlen=1)[0]


def read_history(table: TableLike, network: DynamicNetwork, study: Study) -> History:
    """Read a table of shifts, as `timeline` and `observe` write them."""
    numbers = {column_of(node): node for node in network.scales if node != SPEED}
    named = [node for node in (*_CONDITIONS, *nodes.MEASURED) if node in network.states]
    columns: dict[str, list[str]] = {name: [] for name in ("replication", "hours", *numbers)}
    columns |= {
        node: [study.names.nodes[node]] if node in study.names.nodes else [] for node in named
    }
    columns["start"] = ["shift_start", "time", "date"]
    with open_table(table, columns, study.input) as whole:
        if not any(name in whole for name in (*numbers, *named)):
            raise whole.refusal(
                f"has no column of a table of shifts; found {listing(whole.headers)}, expected "
                f"start and some such as {TARGET}, wind or qc_down"
            )
        sheet = _one_replication(whole)
        starts = read_moments(sheet, ["start"]).local["start"]
        sheet.check("start", starts.notna(), "the time at which the shift began")
        starts = starts.sort_values(kind="stable")
        listed = _numbered(sheet, starts, network.shift_length)
        seen = _states(sheet, network, study, numbers, named).loc[starts.index].set_axis(listed)
        _pass_over_the_rest(sheet, network)
    seen = seen.reindex(range(listed[-1] + 1))
    # A shift that is missing starts a whole number of shifts after the last one that is listed.
    latest = np.searchsorted(listed, seen.index, side="right") - 1
    later = (seen.index.to_numpy() - listed[latest]) * network.shift_length
    seen.index = pd.DatetimeIndex(starts.to_numpy()[latest] + later, name="start")
    if "shift" in network.states:
        by_clock = pd.Series(network.day_or_night(seen.index), seen.index)
        seen["shift"] = seen["shift"].fillna(by_clock) if "shift" in seen else by_clock
    return History(network, sheet.source, seen, listed)


def _one_replication(sheet: Sheet) -> Sheet:
    """Return the rows of the first replication, since a history is one course of events."""
    if "replication" not in sheet:
        return sheet
    replications = sheet.text("replication", blank=True)
    if replications.nunique() > 1:
        sheet.note(
            f"has {replications.nunique():,} replications; only the first, "
            f"{quoted(replications.iloc[0])}, was used"
        )
    return sheet.only(replications == replications.iloc[0])


def _numbered(sheet: Sheet, starts: pd.Series, length: pd.Timedelta) -> Ints:
    """Return the number of each shift, counted from 0. A change of the clocks may move one an hour."""
    advice = f"if your shifts are not {length / _HOUR:g} hours long, set run.window_hours"
    if "hours" in sheet:
        hours = sheet.numbers("hours", low=0, blank=True)
        too_long = hours > (length + _HOUR) / _HOUR
        sheet.check("hours", ~too_long, f"no more than a shift; {advice}")
    gaps = np.diff(starts.to_numpy()) / length.to_timedelta64()
    steps = np.rint(gaps)
    off_time = (steps < 1) | (np.abs(gaps - steps) > min(_HOUR / length, 0.25) + 1e-9)
    if off_time.any():
        at = int(off_time.argmax())
        before = f"the one on line {starts.index[at]}"
        raise sheet.error(
            starts.index[at + 1],
            f"the shift starts at the same time as {before}; expected each shift once"
            if gaps[at] == 0
            else f"the shift starts {gaps[at] * length / _HOUR:g} hours after {before}, expected "
            f"a whole number of shifts; {advice}",
        )
    if steps.sum() >= MAX_SHIFTS:
        raise sheet.refusal(
            f"spans {steps.sum() + 1:,.0f} shifts, from {starts.iloc[0]:%Y-%m-%d} to "
            f"{starts.iloc[-1]:%Y-%m-%d}; the limit is {MAX_SHIFTS:,}"
        )
    return np.append(0, np.cumsum(steps)).astype(np.int64)


def _states(
    sheet: Sheet, network: DynamicNetwork, study: Study, numbers: dict[str, str], named: list[str]
) -> pd.DataFrame:
    """Return the states that each line shows. Where a value is known, it decides the state."""
    seen = pd.DataFrame(index=sheet.cells.index)
    for column, node in numbers.items():
        if column in sheet:
            is_share = node == WORKED or node != column
            high = 1 + 1e-6 if is_share else np.inf
            values = sheet.numbers(column, low=0, high=high, blank=True, percent=is_share)
            names = np.array([*network.states[node], None], dtype=object)
            seen[node] = names[network.scales[node].codes(values)]
    for node in named:
        fine = nodes.fine_node(node)
        if node in sheet:
            # Values are cut again, so beside them the default names of states are accepted too.
            default_names = dict.fromkeys(nodes.STATES[node] if fine in seen else (), "")
            spellings = default_names | {state: state for state in network.states[node]}
            stated = sheet.choices(node, spellings | study.names.our_states(node), blank=True)
            seen[node] = stated.where(stated.isin(network.states[node])).astype(object)
        if fine in seen:
            implied = seen[fine].map(_coarse_states(network, node))
            stated = seen.get(node, implied)
            if changed := int((implied.notna() & stated.notna() & (stated != implied)).sum()):
                sheet.note(
                    f"{changed:,} states of {node} differ from its values under the network's "
                    "thresholds; the values were used"
                )
            seen[node] = implied.astype(object).fillna(stated)
    return _without_false_delays(sheet, seen).dropna(axis="columns", how="all")


def _coarse_states(network: DynamicNetwork, node: str) -> dict[str, str]:
    """Return the state of a delay or an availability that each state of its fine node lies in."""
    values = network.two_slice.first.tables[node].values
    # A delay's CPT also has the share that was worked, whose last state is never idle.
    codes = (values[:, -1] if node in nodes.DELAYS else values).argmax(axis=-1)
    fine_states = network.states[nodes.fine_node(node)]
    return {fine: network.states[node][code] for fine, code in zip(fine_states, codes, strict=True)}


def _without_false_delays(sheet: Sheet, seen: pd.DataFrame) -> pd.DataFrame:
    """Drop the delays of an idle shift, since delay is a share of the time that vessels were worked."""
    delays = [node for node in seen if str(node).removesuffix("_fine") in nodes.DELAYS]
    idle = (seen.reindex(columns=[WORKED, *delays]) == IDLE).any(axis="columns")
    stated = seen[delays].notna() & (seen[delays] != IDLE)
    if count := int((idle & stated.any(axis="columns")).sum()):
        sheet.note(f"{count:,} shifts were idle and yet have a delay, which was not used")
    seen.loc[idle, delays] = None
    seen.loc[idle, WORKED] = IDLE
    return seen


def _pass_over_the_rest(sheet: Sheet, network: DynamicNetwork) -> None:
    """Pass over the columns that add nothing, and mention states that the network has no place for."""
    for node in filter(network.states.__contains__, nodes.ROOTS.keys() - set(_CONDITIONS)):
        held = network.states[node][int(network.two_slice.first.tables[node].values.argmax())]
        if sheet.has_header(node) and not sheet.naming(node, node).raw(node).isin([held, ""]).all():
            sheet.note(
                f"{node} is not always {held}, which is all that the network knows; "
                f"timeline.given.{node} sets it"
            )
    sheet.pass_over(name for name in TIMELINE_COLUMNS["shifts"] if name not in network.scales)
