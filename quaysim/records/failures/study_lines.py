"""Fitted distributions are written as lines of a study. Each block is TOML that loads as it stands."""

import json
import tomllib
from pathlib import Path
from typing import Any

import tomlkit

from quaysim.base.errors import InputError, quoted
from quaysim.reading.units import HOURS_IN
from quaysim.records.failures.likelihood import CONFIDENCE
from quaysim.records.failures.lives import LifeFit
from quaysim.records.failures.log import FailureLog
from quaysim.records.failures.log.events import FAILURE, PM
from quaysim.records.failures.repairs import RepairFit
from quaysim.terminal.nodes import FLEETS, PM_LEVELS
from quaysim.terminal.study.dotted import dotted, value_at
from quaysim.terminal.study.fleets import MAX_REPAIR_CV
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.text import inline

_HEADINGS = {
    "renewal": 'For network.model = "base", in which a repair renews the unit',
    "minimal": 'For network.model = "complete", in which repairs are minimal',
    "kijima1": 'For network.model = "complete" with maintenance.effect = "kijima1"',
    "kijima2": 'For network.model = "complete" with maintenance.effect = "kijima2"',
}


def study_lines(log: FailureLog, life: LifeFit, repair: RepairFit | None) -> str:
    """Return a fleet's life and repair times, under a comment that says which model they suit."""
    lines = _fleet_lines(log, life, repair)
    provenance = _provenance_lines(log, life, repair, lines)
    return "\n".join([f"# {_HEADINGS[life.model]}", *lines, *provenance, ""])


def study_lines_with_pm(log: FailureLog, life: LifeFit, repair: RepairFit | None) -> str:
    """Return the same with the effect of PM, which holds only with the life that was fitted with it."""
    lines = [
        '# For network.model = "complete", with the effect that PM had in this log',
        *_fleet_lines(log, life, repair),
        "[maintenance]  # for every fleet",
        f'effect = "{life.model}"',
    ]
    removed = life.age_removed
    if list(removed) == [""]:
        lines.append("# The log's PM is not minor, medium or major, so each level gets its share.")
        removed = dict.fromkeys(PM_LEVELS, removed[""])
    for level, (share, low, high) in removed.items():
        interval = f"{CONFIDENCE:.0%} interval {low:.2f} to {high:.2f}"
        if level in PM_LEVELS:
            lines.append(f"age_removed.{level} = {round(share, 4)!r}  # {interval}")
        else:
            lines.append(f"# A study has no level {quoted(level)}, which removes {share:.2f}.")
    return "\n".join([*lines, *_provenance_lines(log, life, repair, lines), ""])


def _provenance_lines(
    log: FailureLog, life: LifeFit, repair: RepairFit | None, lines: list[str]
) -> list[str]:
    """Return the table by which a study remembers where these `lines` came from, if they have values."""
    fleet = log.fleet if log.fleet in FLEETS else "qc"
    if not (pasted := tomllib.loads("\n".join(lines))[fleet]):
        return []
    extent = f"{log.count(FAILURE):,} failures of {log.units:,} unit{'s' if log.units > 1 else ''}"
    entry: dict[str, Any] = {"records": f"{Path(log.source).name}: {extent}"}
    if "life" in pasted:
        shape, scale = (life.estimates[name] for name in ("shape", "scale"))
        entry["outcome"] = (
            f"With {CONFIDENCE:.0%} confidence, the life's shape is from {shape.low:.3g} to "
            f"{shape.high:.3g}, and its scale from {scale.low:,.5g} to {scale.high:,.5g} "
            f"{log.time_unit or 'hours'}."
        )
    notes = {
        "lives": life.note,
        "repair times": repair.note if repair and not repair.lognormal else "",
    }
    if warnings := [f"In the fit of {what}: {note}." for what, note in notes.items() if note]:
        entry["warnings"] = warnings
    if log.fleet in FLEETS:  # Otherwise the user may paste the values into another fleet's table.
        tables = load_study(None, {fleet: pasted}).model_dump(mode="json")
        entry["values"] = {key: value_at(key, tables) for key, _ in dotted({fleet: pasted})}
    return [
        f"[provenance.{fleet}_failures]  # so that reports can say what the study rests on",
        *(f"{key} = {tomlkit.item(inline(value)).as_string()}" for key, value in entry.items()),
    ]


def _fleet_lines(log: FailureLog, life: LifeFit, repair: RepairFit | None) -> list[str]:
    """Return the table of the log's fleet, or that of the quay cranes if a study has no such fleet."""
    fleet, comment = (log.fleet, "") if log.fleet in FLEETS else ("qc", "  # or ht, or yc")
    lines = [f"[{fleet}]{comment}", *_life_lines(log, life, fleet)]
    return lines + (_repair_lines(repair, fleet) if repair else [])


def _repair_lines(repair: RepairFit, fleet: str) -> list[str]:
    """Return the keys of the better distribution. They name it, since a study may have the other."""
    lines, law = [], repair.law
    distribution, mean_hours, sd_hours = "normal", law.location, law.sd
    if repair.lognormal:
        distribution, mean_hours = "lognormal", repair.lognormal.law.mean
        sd_hours = min(repair.lognormal.law.sd, 0.999 * MAX_REPAIR_CV * mean_hours)
        if sd_hours < repair.lognormal.law.sd:
            lines.append("# The fitted sd_hours is larger, but a study takes no more than this:")
    elif law.mean > 1.005 * law.location:
        lines.append(
            f"# Repairs average {law.mean:,.2f} hours: a normal law cut off at zero. Before the cut:"
        )
    hours = {"repair.mean_hours": mean_hours, "repair.sd_hours": sd_hours}
    return lines + _key_lines(fleet, hours, {"repair.distribution": distribution})


def _life_lines(log: FailureLog, life: LifeFit, fleet: str) -> list[str]:
    """Return the keys of a life in hours with their caveats, or a comment on why there are none."""
    unit_hours = HOURS_IN.get(log.time_unit or "hours")
    if not life.converged:
        return [f"# No life: the {life.model} fit diverges."]
    if unit_hours is None:
        return [f"# No life: a study needs hours, and the log counts {quoted(log.time_unit)}."]
    scale_hours = life.law.scale * unit_hours
    lines = _key_lines(fleet, {"life.shape": life.law.shape, "life.scale_hours": scale_hours})
    if not log.time_unit:
        lines.append("# Times were read as hours. If they are not: --set input.units.time=days")
    elif unit_hours > 1:
        lines.append(
            f"# Each of the log's {log.time_unit} counts as {unit_hours:g} hours of up time."
        )
    if life.model == "minimal" and log.count(PM):
        lines.append(
            "# This life includes what the log's PM achieved; a study's plan adds to that."
        )
    return lines


def _key_lines(
    fleet: str, values: dict[str, float], words: dict[str, str] | None = None
) -> list[str]:
    """Return a line for each value, or else a comment that says why a study would refuse them."""
    rounded = {key: float(f"{value:.5g}") for key, value in values.items()} | (words or {})
    try:
        load_study(None, {f"{fleet}.{key}": value for key, value in rounded.items()})
    except InputError as error:
        return [f"# Beyond what a study takes: {error}"]
    return [f"{key} = {json.dumps(value)}" for key, value in rounded.items()]
