"""This module knows which parts of a study each command and each job of an experiment reads.

A study file serves many commands, so its unread keys draw no note. A `--set` is meant for this one.
"""

from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from quaysim.reading.names import fold

if TYPE_CHECKING:
    from quaysim.terminal.study.schema import Study

#: A command may say that it reads these parts. A key is in the first that it starts with.
#: Every other key, such as one of a new table, describes the terminal and is in the part `terminal`.
PARTS = (
    "run.seed",
    "run.windows",
    "run.scenario_windows",
    "run",
    "network.reading",
    "availability.softness",
    "cuts",
    "audit",
    "scenario",
    "input",
    "weather.record",
    "timeline",
    "experiment",
    "costs",
    "schedule",
    "spares",
    "provenance",
)
SIMULATION = ("terminal", "run.seed", "run", "cuts")
_AUDIT = (*SIMULATION, "run.windows", "audit", "network.reading", "availability.softness")
#: These keys say how windows are measured, and how wide an interval is.
AUDIT_MEASURES = ("audit.confidence", "audit.availability", "audit.vehicle_downtime")
_THRESHOLDS = ["cuts", "availability.base", "availability.complete"]
_MEASUREMENTS = ["input.wind_slows", "input.wind_stops", "input.units"]
#: A fleet's mean availability depends on its count only if some of its units are in groups.
GROUPED_COUNTS = "the counts of fleets with groups"
_EXPERT_NETWORK = "the expert network"
#: A network file decides between the base and the complete model.
_FILES_MODEL = "not network.model"
#: A timeline's power supply has these keys of the table `schedule`.
POWER_KEYS = (
    *(
        f"schedule.{kind}.mean_{time}_hours"
        for kind in ("transformer", "line", "generator")
        for time in ("life", "repair")
    ),
    "schedule.generator.start_failure",
)
#: Windows only discharge, and draw their stops in advance, so they skip these keys of a fleet.
_TIMELINES_ONLY = ("loading", "idle_wear", "spares", "warning")
#: These are the parts and keys that can change the outcome of each job of an experiment.
READ_BY_JOB = {
    "simulate": (*SIMULATION, "run.windows"),
    "check": _AUDIT,
    "calibrate": (*_AUDIT, "scenario", "run.scenario_windows"),
    "timeline": ("terminal", "run.seed", "run", "timeline", "costs", *POWER_KEYS),
}


def unread_by_job(job: str) -> list[str]:
    return [part for part in PARTS if part not in READ_BY_JOB[job]]


def keys_read_by_job(job: str) -> list[str]:
    """Return the single keys that a job reads, within parts that it otherwise does not."""
    return [key for key in READ_BY_JOB[job] if key not in (*PARTS, "terminal")]


def of_fleets(*keys: str) -> list[str]:
    """Return these keys of each fleet's table."""
    return [f"{fleet}.{key}" for fleet in ("qc", "ht", "yc") for key in keys]


#: Records are judged with the fleets' sizes, mean speeds and failures, but not with these keys.
NOT_FOR_RECORDS = [
    f"not {key}" for key in (*of_fleets("cv"), "qc.pause.cv", "yc.queue", "yc.rotation")
]


def network_from(file: object) -> list[str]:
    """Return what is read for a network, which may come from the user's own `file`."""
    if not file:
        return [_EXPERT_NETWORK, GROUPED_COUNTS]
    return ["input.encoding", "priors", "weather.together", "factor.*.prior", "names", _FILES_MODEL]


def thresholds_for(*evidence: list[str] | None) -> list[str]:
    """Return the keys of the thresholds if some evidence may be a number, or a range such as "10-25%"."""
    states = (text.partition("=")[2] for texts in evidence for text in texts or ())
    return _THRESHOLDS + _MEASUREMENTS if any(map(str.isdigit, "".join(states))) else []


def tables_input(
    *, weather: object = False, failures: bool = False, outages: object = False
) -> list[str]:
    """Return what is read for users' tables. Some keys are only for weather, failures or outages."""
    unused = [] if weather else ["not input.place", "not input.stamps"]
    unused += [] if outages else ["not input.equipment"]
    return ["input", *unused, *([] if failures else ["not input.times", "not input.events"])]


def for_shifts(network: object) -> list[str]:
    """Return what is read to set a network, from a file or not, beside a table of real shifts."""
    measures = [*_THRESHOLDS, "audit.confidence", "audit.availability"]
    return [*network_from(network), *tables_input(), *measures]


def counted(option: int | None, key: str = "run.windows") -> list[str]:
    """A count's key is read unless its `option` is given."""
    return [key] if option is None else []


def unread(
    changes: Mapping[str, Any], reads: Collection[str], study: "Study | None" = None
) -> list[str]:
    """Return the changed keys that a command does not read.

    Each of its `reads` is one of the `PARTS`, or a key or table in which ``*`` stands for any name,
    or "not" and a key that it skips within a part. The `study` tells which keys are switched off.
    """
    parts = {entry for entry in reads if entry in (*PARTS, "terminal")}
    skipped = [entry.removeprefix("not ") for entry in reads if entry.startswith("not ")]
    named = [entry for entry in reads if entry not in parts]
    if study and _EXPERT_NETWORK in reads:
        named += _read_by_expert_network(study)
    if study and GROUPED_COUNTS in reads:
        named += [f"{name}.count" for name, fleet in study.fleets.items() if fleet.groups]
    if study and parts.issuperset(SIMULATION):
        skipped += _switched_off(study, knows_model=_FILES_MODEL not in reads)
        skipped += [] if "timeline" in parts else of_fleets(*_TIMELINES_ONLY)

    if study and not study.timeline.power_supply:
        named = [key for key in named if key not in POWER_KEYS]

    def is_read(key: str) -> bool:
        if any(_within(key, entry) or _within(entry, key) for entry in named):
            return True
        return _part(key) in parts and not any(_within(key, entry) for entry in skipped)

    return [key for key in keys_of(changes) if not is_read(key)]


def _read_by_expert_network(study: "Study") -> list[str]:
    """Return the keys that bear on the expert's network, which knows nothing of the work's pace."""
    keys = [
        "network",
        "names",
        "factor.*.prior",
        *of_fleets("life", "repair", "groups"),
        "qc.weather",
    ]
    keys += [f"priors.{root}" for root in study.roots]
    keys += ["availability.softness", f"availability.{study.network.model}"]
    # Three states of a delay are the expert's three, wherever their thresholds lie.
    keys += [study.limits_key(node) for node, limits in study.limits.items() if len(limits) != 2]
    if study.network.model == "complete":
        keys += ["maintenance.age_removed", "maintenance.shape_effect"]
        keys += of_fleets("pm_hours", "weather")
    return keys


def _switched_off(study: "Study", knows_model: bool) -> list[str]:
    """Return the keys that the simulation skips because of what other keys say."""
    keys = [] if study.cuts.method == "quantile" else ["cuts.quantiles"]
    if knows_model and study.network.model == "base":
        keys += ["maintenance", "operators", "availability.complete", *of_fleets("pm_hours")]
        keys += [f"priors.{root}" for root in study.priors if root not in study.roots]
    elif knows_model:
        keys += ["availability.base"]
    if not study.factor:  # A factor may switch these on.
        keys += [] if study.yc.queue == "block" else ["yc.rotation"]
        keys += [] if study.ht.hold_up.chance else ["ht.hold_up.mean_minutes"]
        keys += [] if study.yc.landside_per_hour else ["yc.priority"]
        keys += [] if study.qc.pause.chance else ["qc.pause.mean_minutes", "qc.pause.cv"]
    return keys


def keys_of(changes: Mapping[str, Any]) -> Iterator[str]:
    """Yield the dotted keys as the study spells them, also those of the values within a table."""
    for name, value in changes.items():
        key = ".".join(map(fold, name.split(".")))
        if isinstance(value, Mapping) and "." not in key:
            yield from (f"{key}.{inner}" for inner in map(fold, value))
        else:
            yield key


def _part(key: str) -> str:
    return next((part for part in PARTS if f"{key}.".startswith(f"{part}.")), "terminal")


def _within(key: str, table: str) -> bool:
    """Say whether a dotted key is this one or lies in this table. A ``*`` stands for any name."""
    names, outer = key.split("."), table.split(".")
    pairs = zip(names, outer, strict=False)
    return len(names) >= len(outer) and all(a == b or "*" in (a, b) for a, b in pairs)
