"""The command plan schedule."""

import quaysim
from quaysim.console import options as o
from quaysim.console.printing import say, show_json, show_table, show_written
from quaysim.console.run_options import Running, run_options

_PLAIN = {"staggered": "even staggering", "quiet_months": "staggering through the quiet months"}


@run_options("seed", "jobs")
def schedule(
    study: o.StudyFile = None,
    out: o.OutFolder = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
    *,
    running: Running,
) -> None:
    """Choose when to stop each crane and power unit, so that the fewest moves are lost."""
    loaded = o.study_of(study, settings, reads=["schedule", "run.seed", "terminal", "timeline"])
    result = quaysim.plan_schedule(loaded, out=out, **running)
    if as_json:
        show_json(result.summary())
        return
    name = result.recommended.replace("_", " ")
    if result.quay == "terminal":
        say(f"The quay has {result.cranes} cranes, and follows [qc] and [timeline].\n")
    else:
        other = (
            "" if result.cranes == loaded.qc.count else f", and not the {loaded.qc.count} of [qc]"
        )
        say(f"The quay has the {result.cranes} cranes of [schedule]{other}.\n")
    show_table(result.calendar, f"The {name} schedule")
    title = (
        f"Gantry cranes inefficiency (GCI) and its standard error, on {result.years:,} fresh years"
    )
    show_table(result.gci, title, dict.fromkeys(result.gci.columns[2:], "z.4f"))
    rows = result.gci[result.gci["weighting"] == result.weighting].set_index("schedule")
    gci = rows["gci_percent"]
    if result.recommended == "optimised":
        verdict = (
            f"It beats the best plain schedule, {_PLAIN[result.baseline]}, by "
            f"{result.gain:.3f} ± {result.gain_error:.3f} points"
        )
        verdict += "." if result.gain > 2 * result.gain_error else ", which may be chance."
    else:
        verdict = "The search found nothing better."
    say(
        f"Recommended: the {name} schedule, with a GCI of "
        f"{gci[result.recommended]:.2f}% against {gci['no_maintenance']:.2f}% without stops. {verdict}"
    )
    if out is not None:
        show_written(out, as_json=False)
