"""This is the command `plan portfolios`."""

from typing import Annotated

import typer

import quaysim
from quaysim.console import options
from quaysim.console.printing import say, show_findings, show_json, show_table, show_written
from quaysim.console.run_options import Running, run_options
from quaysim.terminal.study.unread import POWER_KEYS, SIMULATION, counted, keys_of, network_from

_PLANS_SHOWN = 10


@run_options()
def portfolios(
    study: options.StudyFile = None,
    out: options.OutFolder = None,
    windows: Annotated[
        int | None, options.count_option("Windows to simulate for each plan.")
    ] = None,
    replications: Annotated[
        int,
        options.count_option("Timelines that choose among the leading plans. As many score them."),
    ] = 6,
    years: Annotated[
        float, typer.Option(metavar="Y", parser=options.number, help="The length of a timeline.")
    ] = 1.0,
    ageing: Annotated[
        list[str] | None,
        typer.Option(metavar="MODEL", help="adjusted-weibull, kijima1, kijima2 or all. Repeats."),
    ] = None,
    network: options.NetworkFile = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
    *,
    running: Running,
) -> None:
    """Rank preventive maintenance plans by delay and cost, and name the safest however units age."""
    reads = [*SIMULATION, *network_from(None), "run.windows", "costs", "timeline"]
    reads += [*POWER_KEYS, "not costs.holding_per_year", "not costs.owning_per_year"]
    reads += ["audit.confidence", "audit.prior_windows"]
    reads += counted(windows, "run.scenario_windows") + (["input.encoding"] if network else [])
    loaded = options.study_of(study, settings, reads=reads)
    set_keys = keys_of(dict(options.pairs(settings, "--set", "KEY=VALUE")))
    if not ageing and "maintenance.effect" in set_keys:
        ageing = [loaded.maintenance.effect]
    result = quaysim.plan_portfolios(
        loaded,
        out=out,
        windows=windows,
        replications=replications,
        years=years,
        ageing=ageing or (),
        network=network,
        **running,
    )
    if as_json:
        show_json(result.summary())
        return
    _show_tables(result)
    show_findings(result)
    say(f"To follow the recommendation, put these lines in your study:\n\n{result.study_lines}")
    if out is not None:
        show_written(out, as_json=False)


def _show_tables(result: "quaysim.PortfolioPlan") -> None:
    # These load pandas, for which --help should not wait.
    from quaysim.planning.portfolios.findings import money_interval, money_text
    from quaysim.planning.portfolios.ranking import SIMULATED, plan_labels

    plans = result.plans.assign(plan=plan_labels(result.plans))
    cheapest = plans[plans["model"] == SIMULATED].nsmallest(_PLANS_SHOWN, "cost")
    costs = list(map(money_text, cheapest["cost"], cheapest["cost_error"]))
    shown = cheapest[["plan", "cost", "replications", "delay"]].assign(cost=costs)
    for model, rows in plans.groupby("model", sort=False):
        ranks = rows.set_index("plan")[["cost_rank", "delay_rank"]].astype(str)
        shown[str(model)] = shown["plan"].map(ranks.agg(", ".join, axis=1))
    title = f"The cheapest plans (minor / medium / major) under {result.ageings[0]}"
    show_table(shown, f"{title}, with each model's ranks by cost and delay", {"delay": ".1%"})

    ends = result.regrets[["fresh_regret", "fresh_regret_low", "fresh_regret_high"]].to_numpy()
    regrets = result.regrets.assign(text=[money_interval(*row) for row in ends])
    show_table(
        regrets.pivot_table("text", "plan", "ageing", aggfunc="first", sort=False).reset_index(),
        "Regret: what a leading plan costs a year above the cheapest, under each model of ageing "
        "(95% confidence intervals, from fresh replications)",
    )
