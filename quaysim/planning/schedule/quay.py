"""A schedule is for the study's terminal, or else for the quay that the `schedule` table describes."""

from typing import Any

import numpy as np

from quaysim.base.errors import InputError, listing, notify
from quaysim.terminal.cycle_times import quay_crane_rate
from quaysim.terminal.laws import Spread
from quaysim.terminal.maintenance import YEAR_HOURS
from quaysim.terminal.study.changes import is_changed
from quaysim.terminal.study.dotted import value_at
from quaysim.terminal.study.fleets import UnitKind
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.merging import merge
from quaysim.terminal.study.planning import MAX_GAP_HOURS, MIN_GAP_HOURS, Schedule
from quaysim.terminal.study.schema import Study, default_study

#: Calls come in so many equally likely sizes, which are worked out from so many quantiles.
_CALL_SIZES, _QUANTILES = 20, 400


def quay_of(study: Study) -> Schedule:
    """Return the study's `schedule` with its cranes and traffic settled. Its `quay` says from where."""
    settings, terminal = study.schedule, _terminal_keys(study)
    fleets_differ = any(is_changed(study, f"{fleet}.count") for fleet in study.fleets)
    is_described = fleets_differ or terminal != _terminal_keys(default_study())
    if settings.quay == "terminal" or (settings.quay == "auto" and is_described):
        settings = _follow_terminal(study, terminal)
    else:
        settings = settings.model_copy(update={"quay": "schedule"})
        if is_described and settings.crane.count != study.qc.count:
            notify(
                f"schedule.quay: the schedule is for its own {settings.crane.count} cranes, "
                f"although qc.count is {study.qc.count}"
            )
    if empty := [name for name, kind in settings.crane.kinds.items() if not kind.count]:
        notify(f"schedule.crane.groups: {listing(empty)}: not used, for want of a count")
    return settings


def _follow_terminal(study: Study, terminal: dict[str, Any]) -> Schedule:
    """Return the `schedule` with the terminal's values for the keys that the user has not changed."""
    changed = [key for key in terminal if is_changed(study, f"schedule.{key}")]
    stated = {key: value_at(key, study.schedule.model_dump(mode="json")) for key in changed}
    if (count := stated.get("crane.count", study.qc.count)) != study.qc.count:
        notify(
            f"schedule.crane.count is {count} and qc.count is {study.qc.count}; the "
            f"schedule is for {count} cranes"
        )
    others = [key for key in stated if key not in ("crane.count", "crane.groups")]
    if keys := [f"schedule.{key}" for key in others if stated[key] != terminal[key]]:
        notify(f"{listing(keys)}: used in place of the terminal's")
    if groups := terminal["crane.groups"]:  # The user's groups add to the terminal's, key by key.
        terminal["crane.groups"] = merge(groups, stated.pop("crane.groups", {}))
    taken = {f"schedule.{key}": value for key, value in terminal.items() if key not in stated}
    try:
        return load_study(study, {**taken, "schedule.quay": "terminal"}).schedule
    except InputError as error:
        raise InputError(
            f'{error}; that is from [qc] or [timeline], and schedule.quay = "schedule" leaves them out'
        ) from None


def _terminal_keys(study: Study) -> dict[str, Any]:
    """Return the values that the terminal gives for some keys of `schedule`."""
    qc = study.qc
    named = [name for name, group in qc.groups.items() if group.count]
    groups = zip(named, qc.kinds[len(qc.kinds) - len(named) :], strict=True)
    calls_per_year = study.timeline.monthly_calls_per_year.clip(YEAR_HOURS / MAX_GAP_HOURS)
    plain_crane = UnitKind(count=0, speed=1, own_age="", laws=qc, own_plan={})
    return {
        "crane.count": qc.count,
        **{f"crane.{key}": value for key, value in _crane_keys(study, plain_crane).items()},
        "crane.groups": {name: {"count": k.count, **_crane_keys(study, k)} for name, k in groups},
        "gap_hours": (YEAR_HOURS / calls_per_year).clip(MIN_GAP_HOURS, MAX_GAP_HOURS).tolist(),
        "vessels": [{"moves": moves, "share": 1 / _CALL_SIZES} for moves in _call_sizes(study)],
    }


def _crane_keys(study: Study, kind: UnitKind) -> dict[str, Any]:
    """Describe a crane that never waits. Its hourly moves keep the default coefficient of variation."""
    default, life = default_study().schedule.crane, kind.life(study.timeline.given["qc_age"])
    discharges, loads = study.timeline.containers.mean, study.timeline.loads.mean
    rate = quay_crane_rate(study, kind.speed, load_share=loads and loads / (discharges + loads))
    return {
        "moves_per_hour": rate,
        "sd_moves_per_hour": rate * default.sd_moves_per_hour / default.moves_per_hour,
        "life": {"shape": life.shape, "scale_hours": life.scale},
        "repair": kind.laws.repair.model_dump(),
    }


def _call_sizes(study: Study) -> list[float]:
    """Return the mean moves, discharged and loaded, in each of some equal shares of the calls."""
    probabilities = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    parts = []
    for size in (study.timeline.containers, study.timeline.loads):
        spread = Spread(size.cv).quantile(probabilities)
        parts.append(size.mean * spread / spread.mean())
    sizes = np.sort(np.add.outer(*parts), axis=None).reshape(_CALL_SIZES, -1).mean(axis=1)
    return [max(float(size), 1.0) for size in sizes]
