"""The command plan portfolios."""

from typing import TYPE_CHECKING, Annotated

import typer

import quaysim
from quaysim.base.errors import listing
from quaysim.console import options as o
from quaysim.console.printing import say, show_json, show_table, show_written
from quaysim.console.run_options import Running, run_options
from quaysim.terminal.study.unread import SIMULATION, counted, keys_of

if TYPE_CHECKING:
    import pandas as pd

_PLANS_SHOWN = 10
_LEVELS = ["pm_minor", "pm_medium", "pm_major"]


@run_options()
def portfolios(
    study: o.StudyFile = None,
    out: o.OutFolder = None,
    windows: Annotated[int | None, o.count_option("Windows to simulate for each plan.")] = None,
    replications: Annotated[int, o.count_option("Timelines for each leading plan.")] = 6,
    years: Annotated[
        float, typer.Option(metavar="Y", parser=o.number, help="The length of a timeline.")
    ] = 1.0,
    ageing: Annotated[
        list[str] | None,
        typer.Option(metavar="MODEL", help="adjusted-weibull, kijima1, kijima2 or all. Repeats."),
    ] = None,
    network: o.NetworkFile = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
    *,
    running: Running,
) -> None:
    """Rank preventive maintenance plans by delay and cost, and name the safest however units age."""
    reads = [*SIMULATION, "network.reading", "run.windows", "audit", "costs", "timeline"]
    reads += counted(windows, "run.scenario_windows") + (["input"] if network else [])
    loaded = o.study_of(study, settings, reads=reads)
    if not ageing and "maintenance.effect" in keys_of(
        dict(o.pairs(settings, "--set", "KEY=VALUE"))
    ):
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
    plans = result.plans.assign(plan=result.plans[_LEVELS].agg(" / ".join, axis=1))
    choices = result.choices.assign(plan=result.choices[_LEVELS].agg(" / ".join, axis=1))
    simulated = plans[plans["model"] == "simulated"]
    _show_cheapest(plans, simulated, result.ageings[0])
    for measure in ("delay", "cost"):
        _judge_choices(
            measure, simulated, choices[choices["measure"] == measure], result.confidence
        )
    _show_regrets(result)
    _recommend(result, simulated)
    if out is not None:
        show_written(out, as_json=False)


def _money(amount: float, error: float) -> str:
    """Both to the digits that the error allows."""
    from quaysim.base.formats import with_interval

    if not error:
        return f"{amount:,.0f}"
    return " ± ".join(with_interval(n, n - error, n + error)[0] for n in (amount, error))


def _show_cheapest(plans: "pd.DataFrame", simulated: "pd.DataFrame", ageing: str) -> None:
    cheapest = simulated.nsmallest(_PLANS_SHOWN, "cost")
    costs = list(map(_money, cheapest["cost"], cheapest["cost_error"]))
    shown = cheapest[["plan", "cost", "replications", "delay"]].assign(cost=costs)
    for model, rows in plans.groupby("model", sort=False):
        by_plan = rows.set_index("plan")[["cost_rank", "delay_rank"]].astype(str)
        shown[str(model)] = shown["plan"].map(by_plan.agg(", ".join, axis=1))
    title = (
        f"The cheapest plans (minor / medium / major) under {ageing}, with each model's ranks by "
        "cost and delay"
    )
    show_table(shown, title, {"delay": ".1%"})


def _show_regrets(result: "quaysim.PortfolioPlan") -> None:
    table = result.regrets
    table = table.assign(text=list(map(_money, table["regret"], table["regret_error"])))
    shown = table.pivot_table("text", "plan", "ageing", "first", sort=False).reset_index()
    title = (
        "Regret: what a leading plan costs a year above the cheapest, under each model of ageing"
    )
    show_table(shown, title)


def _recommend(result: "quaysim.PortfolioPlan", simulated: "pd.DataFrame") -> None:
    from quaysim.base.formats import with_interval
    from quaysim.terminal.maintenance import PLANS

    def worst(rows: "pd.DataFrame") -> str:
        row = rows.iloc[int(rows["regret"].argmax())]
        return _money(row["regret"], row["regret_error"])

    table, singles = result.regrets, {plan.name: plan for plan in PLANS}
    own, name = table[table["plan"] == result.safest], result.safest
    if plan := singles.get(name):
        name = f"minor PM {plan.minor}, medium {plan.medium}, major {plan.major}"
    say(f"Recommended: {name}.")
    if len(result.ageings) > 1:
        say(
            f"- It is the safest across the models of ageing, with a regret of at most {worst(own)}."
        )
    worsts = table.loc[table.groupby("plan", sort=False)["regret"].idxmax()]
    margin = 2 * (worsts["regret_error"] ** 2 + worsts["regret_error"].iloc[0] ** 2) ** 0.5
    if rivals := int((worsts["regret"] - worsts["regret"].iloc[0] < margin)[1:].sum()):
        say(f"- {rivals} of the other leaders may be as good; more --replications would tell.")
    for row in own.to_dict("records"):
        cost, interval = with_interval(row["cost"], row["cost_low"], row["cost_high"])
        say(f"- Under {row['ageing']} it costs {cost} a year (95% interval {interval}).")
    none = simulated[(simulated[_LEVELS] == "never").all(axis=1)].iloc[0]
    say(f"- No PM costs {_money(none['cost'], none['cost_error'])} under {result.ageings[0]}.")
    if plan is None:
        single = table["plan"][table["plan"].isin(singles)].iloc[0]
        regret = worst(table[table["plan"] == single])
        say(
            f"- The best single plan for all fleets is {single}, with a regret of at most {regret}."
        )
    say(f"\nTo follow it, put these lines in your study:\n\n{result.study_lines}")


def _judge_choices(
    measure: str, simulated: "pd.DataFrame", choices: "pd.DataFrame", confidence: float
) -> None:
    first, *rest = simulated[simulated[f"{measure}_rank_low"] == 1].sort_values(measure)["plan"]
    say(f"By {measure}, the simulation puts {first} first.")
    if rest:
        say(f"- At {confidence:.0%} confidence it cannot be told apart from: {listing(rest, 6)}.")
    for row in choices[choices["model"] != "simulated"].to_dict("records"):
        excess, error = row["excess"], row["excess_error"]
        if row["plan"] == first:
            verdict = "agrees"
        elif row["may_be_best"]:
            verdict = f"prefers {row['plan']}, which may be as good"
        else:
            amount = (
                f"{_money(excess, error)} a year"
                if measure == "cost"
                else f"{100 * excess:.2f} ± {100 * error:.2f} points"
            )
            verdict = (
                f"disagrees: its {row['plan']} is number {row['simulated_rank']} in the "
                f"simulation, worse by {amount}"
            )
        say(
            f"- The {row['model']} network (rank correlation {row['rank_correlation']:.2f}) {verdict}."
        )
    say()
