"""The quay that a schedule is for: the study's terminal, or the `schedule` table's own."""

from typing import Any

import numpy as np

from quaysim.base.errors import InputError, listing, notify
from quaysim.terminal.laws import Spread
from quaysim.terminal.maintenance import YEAR_HOURS
from quaysim.terminal.study.fleets import Kind
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.merging import merge
from quaysim.terminal.study.planning import MAX_GAP_HOURS, MIN_GAP_HOURS, Schedule
from quaysim.terminal.study.schema import Study

_SIZES = 20  # equally likely sizes of a call
_POINTS = 400
_SAID = (
    "crane.count",
    "crane.groups",
)  # the first has a note of its own, and the second needs none


def quay_of(study: Study) -> Schedule:
    """The study's `schedule` with its quay settled, and a `quay` that says from where."""
    settings = _settled(study)
    if empty := [name for name, kind in settings.crane.kinds.items() if not kind.count]:
        notify(f"schedule.crane.groups: {listing(empty)}: not used, for want of a count")
    return settings


def _settled(study: Study) -> Schedule:
    own, usual = study.schedule, load_study()
    terminal = _terminal(study)
    described = terminal != _terminal(usual) or any(
        fleet.count != usual.fleets[name].count for name, fleet in study.fleets.items()
    )
    if own.quay == "schedule" or (own.quay == "auto" and not described):
        if described and own.crane.count != study.qc.count:
            notify(
                f"schedule.quay: the schedule is for its own {own.crane.count} cranes, although "
                f"qc.count is {study.qc.count}"
            )
        return own.model_copy(update={"quay": "schedule"})

    stated = {
        key: _value(own, key) for key in terminal if _value(own, key) != _value(usual.schedule, key)
    }
    if "crane.count" in stated and stated["crane.count"] != study.qc.count:
        notify(
            f"schedule.crane.count is {own.crane.count} and qc.count is {study.qc.count}; the "
            f"schedule is for {own.crane.count} cranes"
        )
    if others := [key for key in stated if key not in _SAID and stated[key] != terminal[key]]:
        notify(f"{listing(f'schedule.{key}' for key in others)}: used in place of the terminal's")
    if groups := terminal["crane.groups"]:  # the user's add to the terminal's, key by key
        terminal["crane.groups"] = merge(groups, stated.pop("crane.groups", {}))
    taken = {f"schedule.{key}": value for key, value in terminal.items() if key not in stated}
    try:
        return load_study(study, {**taken, "schedule.quay": "terminal"}).schedule
    except InputError as error:
        raise InputError(
            f'{error}; that is from [qc] or [timeline], and schedule.quay = "schedule" leaves them out'
        ) from None


def _value(schedule: Schedule, key: str) -> Any:
    value = schedule.model_dump(mode="json")
    for part in key.split("."):
        value = value[part]
    return value


def _terminal(study: Study) -> dict[str, Any]:
    """What the terminal gives for some keys of `schedule`."""
    qc, timeline = study.qc, study.timeline
    named = [name for name, group in qc.groups.items() if group.count]
    groups = zip(named, qc.kinds[len(qc.kinds) - len(named) :], strict=True)
    rates = timeline.monthly_calls_per_year
    gaps = YEAR_HOURS / rates.clip(YEAR_HOURS / MAX_GAP_HOURS, YEAR_HOURS / MIN_GAP_HOURS)
    return {
        "crane.count": qc.count,
        **{f"crane.{key}": value for key, value in _crane(study, Kind(0, 1, "", qc, {})).items()},
        "crane.groups": {name: {"count": k.count, **_crane(study, k)} for name, k in groups},
        "gap_hours": gaps.clip(MIN_GAP_HOURS, MAX_GAP_HOURS).tolist(),
        "vessels": [{"moves": moves, "share": 1 / _SIZES} for moves in _call_sizes(study)],
    }


def _crane(study: Study, kind: Kind) -> dict[str, Any]:
    """A crane that never waits. The terminal has no spread by the hour, so that keeps its share."""
    qc, usual = study.qc, load_study().schedule.crane
    lift_hours = 1 / (qc.moves_per_hour * kind.speed) + qc.pause.chance * qc.pause.mean_minutes / 60
    rate, life = 1 / (lift_hours * (1 - qc.paired / 2)), kind.life(study.timeline.given["qc_age"])
    return {
        "moves_per_hour": rate,
        "sd_moves_per_hour": rate * usual.sd_moves_per_hour / usual.moves_per_hour,
        "life": {"shape": life.shape, "scale_hours": life.scale},
        "repair": kind.laws.repair.model_dump(),
    }


def _call_sizes(study: Study) -> list[float]:
    """The mean moves, discharged and loaded, in each of some equal shares of the calls."""
    chances = (np.arange(_POINTS) + 0.5) / _POINTS
    parts = []
    for size in (study.timeline.containers, study.timeline.loads):
        spread = Spread(size.cv).quantile(chances)
        parts.append(size.mean * spread / spread.mean())
    sizes = np.sort(np.add.outer(*parts), axis=None).reshape(_SIZES, -1).mean(axis=1)
    return [max(float(size), 1.0) for size in sizes]
