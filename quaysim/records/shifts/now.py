"""The state of the terminal as its records end is where a forecast can begin."""

import textwrap

import numpy as np

from quaysim.base.errors import listing
from quaysim.records.shifts.analysis import Analysis
from quaysim.records.shifts.pace import STANDING_TICKS
from quaysim.records.shifts.table import stays_of
from quaysim.records.shifts.visits import moves_left
from quaysim.sim.clock import MINUTE
from quaysim.sim.script import NONE
from quaysim.terminal import nodes
from quaysim.terminal.state import (
    CONDITIONS,
    MAX_VESSELS,
    Alongside,
    Down,
    State,
    Vessel,
    state_text,
)


def now_text(analysis: Analysis) -> str:
    """Return now.toml, whose comments say what the records could not tell."""
    records = analysis.records
    tick = records.period[1] // MINUTE * MINUTE
    lacking: list[str] = []
    alongside, waiting = _vessels(analysis, tick, lacking)
    state = State.model_validate(
        {
            "time": _time(analysis, tick),
            "down": _down(analysis, tick, lacking),
            "conditions": _conditions(analysis, tick, lacking),
            "alongside": alongside,
            "waiting": waiting,
        }
    )
    heading = "The terminal at the last move of its log, for `quaysim forecast --now`."
    lines = (line for text in (heading, *lacking) for line in textwrap.wrap(text, 98))
    return "".join(f"# {line}\n" for line in lines) + state_text(state)


def _time(analysis: Analysis, tick: float) -> object:
    return analysis.records.timebase.times([int(tick)]).floor("min")[0].to_pydatetime()


def _conditions(analysis: Analysis, tick: int, lacking: list[str]) -> dict[str, str]:
    own = analysis.own.iloc[-1].dropna()
    weather = analysis.records.skies.at(np.array([tick])).iloc[0].dropna()
    known = {str(node): nodes.STATES[str(node)][int(code)] for node, code in weather.items()}
    possible = [node for node in CONDITIONS if node in analysis.study.states]
    known |= {node: own[node] for node in possible if node in own}
    if unknown := [node for node in possible if node not in known]:
        lacking.append(f"The records do not tell {listing(unknown)}. Add any that you know.")
    return known


def _down(analysis: Analysis, tick: int, lacking: list[str]) -> list[Down]:
    """Return the stops under way. The study numbers a fleet's units in the order of their names."""
    records, down = analysis.records, list[Down]()
    covered = records.outages.fleets if records.outages else []
    if records.outages and (records.outages.unrecorded["end"] > tick).any():
        covered = []
    if unknown := [f"{name}s" for fleet, name in nodes.FLEET_NAMES.items() if fleet not in covered]:
        lacking.append(f"No stop log covers this moment for the {listing(unknown)}.")
    for fleet, units in analysis.study.fleets.items():
        stops = records.stops(fleet).query("start <= @tick and end >= @tick + @MINUTE")
        if len(stops) > units.count:
            lacking.append(
                f"{len(stops)} units are down, but the study's {fleet}.count is {units.count}."
            )
        for stop in stops.head(units.count).to_dict("records"):
            is_named = stop["unit"] != NONE and analysis.counts[fleet] <= units.count
            entry = {
                **({"unit": f"{fleet}{stop['unit'] + 1}"} if is_named else {"fleet": fleet}),
                "cause": "pm" if stop["planned"] else "repair",
                "since": _time(analysis, stop["start"]),
                "until": None if stop["open"] else _time(analysis, stop["end"]),
            }
            down.append(Down.model_validate(entry))
    return down


def _vessels(
    analysis: Analysis, tick: int, lacking: list[str]
) -> tuple[list[Alongside], list[Vessel]]:
    """Return the vessels alongside and those that wait. Only a list tells how many moves are left."""
    records, visits = analysis.records, analysis.visits
    unlisted = visits[(visits["last"] >= tick - STANDING_TICKS) & (visits["listed"] == NONE)]
    if len(unlisted):
        lacking.append(
            "A vessel was still being worked, and no list of calls tells its moves left. Add each "
            "under [[alongside]], with its containers and loads."
        )
    if not records.berthings:
        return [], []
    calls = stays_of(analysis).assign(
        **moves_left(visits, records.berthings.calls).add_prefix("left_")
    )
    calls = calls[(calls["arrived"] <= tick) & (calls["departed"] > tick)].sort_values("berthed")
    calls["vessel"] = calls["vessel"].str[:100].mask(calls["vessel"].str[:100].duplicated(), "")
    if not records.berthings.has_waits:
        lacking.append(
            "The list gives only berthings, so add any vessel at anchor under [[waiting]]."
        )
    if (calls["berthed"] < records.period[0] - STANDING_TICKS).any():
        lacking.append("A vessel berthed before the log begins, and may have fewer moves left.")
    berths, at_berths = analysis.study.timeline.berths, (calls["berthed"] <= tick).sum()
    if at_berths > berths:
        lacking.append(
            f"{at_berths} vessels were alongside, but the study's timeline.berths is {berths}, so "
            "the last to berth are listed as waiting."
        )
    alongside, waiting = list[Alongside](), list[Vessel]()
    for call in calls.head(MAX_VESSELS).to_dict("records"):
        left = {"containers": call["left_containers"], "loads": call["left_loads"]}
        entry = {"name": call["vessel"], **left, "arrived": _time(analysis, call["arrived"])}
        if len(alongside) < min(berths, at_berths):
            done = call["containers"] + call["loads"] - sum(left.values())
            entry |= {"berthed": _time(analysis, call["berthed"]), "moves_done": done}
            alongside.append(Alongside.model_validate(entry))
        elif any(left.values()):
            waiting.append(Vessel.model_validate(entry))
    return alongside, waiting
