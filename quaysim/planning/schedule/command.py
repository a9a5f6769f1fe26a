"""This is the command `plan schedule`."""

import quaysim
from quaysim.console import options
from quaysim.console.printing import show_findings, show_json, show_table, show_written
from quaysim.console.run_options import Running, run_options

#: These keys give the quay its cranes and its traffic, or tell that a terminal has been described.
_FROM_THE_TERMINAL = [
    *("qc.count", "qc.moves_per_hour", "qc.pause.chance", "qc.pause.mean_minutes", "qc.paired"),
    *("qc.life", "qc.repair", "qc.groups", "ht.count", "yc.count", "timeline.given.qc_age"),
    *("timeline.calls_per_year", "timeline.season", "timeline.containers", "timeline.loads"),
]


@run_options("seed", "jobs")
def schedule(
    study: options.StudyFile = None,
    out: options.OutFolder = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
    *,
    running: Running,
) -> None:
    """Choose when to stop each crane and power unit, so that the fewest moves are lost."""
    reads = ["schedule", "run.seed", *_FROM_THE_TERMINAL]
    loaded = options.study_of(study, settings, reads=reads)
    result = quaysim.plan_schedule(loaded, out=out, **running)
    if as_json:
        show_json(result.summary())
        return
    show_table(result.calendar, f"The {result.recommended.replace('_', ' ')} schedule")
    title = (
        f"Gantry cranes inefficiency (GCI) and its standard error, on {result.years:,} fresh years"
    )
    show_table(result.gci, title, dict.fromkeys(result.gci.columns[2:], "z.4f"))
    show_findings(result)
    if out is not None:
        show_written(out, as_json=False)
