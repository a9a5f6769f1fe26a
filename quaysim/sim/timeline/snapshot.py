"""A snapshot is what an operator would know of a running timeline.

It shows no unit's age, no vessel's own pace, and not when a repair or a closure will end. Nor can a
state hold the stores of parts, the power supply or open warnings.
"""

import datetime
import math

import numpy as np

from quaysim.sim.clock import ticks
from quaysim.sim.timeline.harbour import Visit
from quaysim.sim.timeline.run import Run
from quaysim.sim.timeline.workshop import WARNING_LEVELS, Outage
from quaysim.terminal import nodes
from quaysim.terminal.calls import unit_names
from quaysim.terminal.state import CONDITIONS, Alongside, Down, Span, State, Vessel


def state_of(run: Run) -> State:
    """Return the state at the run's present tick. A vessel is named by its row in `calls`."""
    now, harbour = run.site.now, run.harbour
    codes = run.conditions_at(np.array([now]))
    names, visits = unit_names(run.study), harbour.in_port.values()
    outages = [upkeep.outage for upkeep in run.upkeeps if upkeep.outage]
    berthed = sorted((v for v in visits if not math.isnan(v.berthed)), key=lambda v: v.berthed)
    closed = harbour.closed_since
    return State.model_validate(
        {
            "time": _time(run, now),
            "conditions": {
                node: nodes.STATES[node][codes[node][0]]
                for node in filter(codes.__contains__, CONDITIONS)
            },
            "closure": None if closed is None else Span(since=_time(run, closed)),
            "down": [_down(run, o, names[o.unit]) for o in outages if not o.over],
            "alongside": [_alongside(run, visit) for visit in berthed],
            "waiting": [_vessel(run, visit) for visit in visits if math.isnan(visit.berthed)],
        }
    )


def _time(run: Run, tick: float) -> datetime.datetime:
    return run.period.start.to_pydatetime() + datetime.timedelta(microseconds=int(tick))


def _down(run: Run, outage: Outage, name: str) -> Down:
    fleet = nodes.FLEETS[run.plant.fleets[outage.unit]]
    begun = not math.isnan(outage.start)
    fields = {"unit": name, "fleet": fleet, "begun": begun}
    fields["since"] = _time(run, outage.start if begun else outage.down)
    if outage.event == "pm" and outage.level not in WARNING_LEVELS:
        fields["cause"] = "pm"
        kinds = [kind for kind in run.study.fleets[fleet].kinds for _ in range(kind.count)]
        hours = kinds[int(name.removeprefix(fleet)) - 1].laws.pm_hours.get(outage.level or "", 0)
        if (end := outage.start + ticks(hours)) > run.site.now:
            fields["until"] = _time(run, end)
    return Down.model_validate(fields)


def _vessel(run: Run, visit: Visit) -> Vessel:
    return Vessel(
        name=f"call {visit.call - run.first_call + 1}",
        containers=visit.demand.discharge,
        loads=visit.demand.loads,
        arrived=_time(run, visit.arrived),
    )


def _alongside(run: Run, visit: Visit) -> Alongside:
    call, berth, finished = visit.demand, int(visit.berth), not math.isnan(visit.last_lift)
    containers, loads = (0, 0) if finished else (call.discharge, call.loads)
    if any(job.call is call for job in run.quay.jobs):
        not_begun, inbound = run.site.loop.work_left(berth)
        loads = min(not_begun + inbound, call.loads)
        containers = max(not_begun + inbound - loads, 0 if loads else 1)  # The last is on a hook.
    return Alongside(
        **_vessel(run, visit).model_dump(exclude={"containers", "loads"}),
        containers=containers,
        loads=loads,
        berth=berth + 1,
        berthed=_time(run, visit.berthed),
        moves_done=max(call.discharge + call.loads - containers - loads, 0),
        last_lift=_time(run, visit.last_lift) if finished else None,
    )
