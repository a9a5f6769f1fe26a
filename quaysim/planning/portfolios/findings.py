"""These sentences say which plan to follow, and whether the networks agree with the simulation."""

from collections.abc import Iterator

import pandas as pd

from quaysim.base.errors import listing
from quaysim.base.formats import with_interval
from quaysim.planning.portfolios.ranking import MEASURES, SIMULATED, plan_labels
from quaysim.terminal.maintenance import PLANS, Plan


def money_text(amount: float, error: float) -> str:
    """Return an amount and its standard error, both to the digits that the error allows."""
    if not error:
        return f"{amount:,.0f}"
    return " ± ".join(with_interval(n, n - error, n + error)[0] for n in (amount, error))


def money_interval(estimate: float, low: float, high: float) -> str:
    """Return the ends of an interval of money, to the digits that its width allows."""
    return with_interval(estimate, low, high)[1] if high > low else f"{low:,.0f} to {high:,.0f}"


def recommendation(regrets: pd.DataFrame, plans: pd.DataFrame) -> Iterator[str]:
    """Yield the safest plan, how it fares on fresh replications, and what it costs."""
    single_plans = {plan.name: plan for plan in PLANS}
    leaders = regrets.drop_duplicates("plan").set_index("plan")
    several_ageings = regrets["ageing"].nunique() > 1
    regret = "worst regret" if several_ageings else "regret"
    columns = leaders[["fresh_worst_regret", "fresh_worst_regret_low", "fresh_worst_regret_high"]]
    intervals = {name: money_interval(*ends) for name, *ends in columns.itertuples()}
    safest, favoured = leaders.index[0], leaders["fresh_worst_regret"].idxmin()
    if plan := single_plans.get(safest):
        yield f"Recommended: minor PM {plan.minor}, medium {plan.medium}, major {plan.major}."
    else:
        yield f"Recommended: {safest}."
    yield (
        f"It was chosen as the {'safest across the models of ageing' if several_ageings else 'cheapest'}. "
        f"On fresh replications, its {regret} is {intervals[safest]} a year (95% confidence interval)."
    )
    if favoured != safest:
        verdict = (
            "They cannot tell the two apart, so either may be the better."
            if leaders["fresh_may_be_safest"][safest]
            else "The recommended plan is not the best: run more --replications before you act."
        )
        yield (
            f"The fresh replications favour another plan, {favoured}, whose {regret} is "
            f"{intervals[favoured]}. {verdict}"
        )
    if rivals := leaders["fresh_may_be_safest"].iloc[1:].sum():
        yield f"{rivals} of the other leaders may be as good; more --replications would tell."
    for row in regrets[regrets["plan"] == safest].to_dict("records"):
        cost, ends = with_interval(row["fresh_cost"], row["fresh_cost_low"], row["fresh_cost_high"])
        yield f"Under {row['ageing']} the recommended plan costs {cost} a year (95% interval {ends})."
    no_pm = plans[plans["model"] == SIMULATED].iloc[PLANS.index(Plan())]
    chosen = leaders.iloc[0]
    cost, _ = with_interval(chosen["cost"], chosen["cost_low"], chosen["cost_high"])
    yield (
        f"No PM costs {money_text(no_pm['cost'], no_pm['cost_error'])} under {chosen['ageing']} on "
        f"the choosing replications, where the recommended plan costs {cost}."
    )
    if plan is None:
        single = next(name for name in leaders.index if name in single_plans)
        yield f"The best single plan for all fleets is {single}, with a {regret} of {intervals[single]}."


def agreement(plans: pd.DataFrame, choices: pd.DataFrame, confidence: float) -> Iterator[str]:
    """Yield the simulation's first plan by each measure, and how each network's first plan fares."""
    simulated = plans[plans["model"] == SIMULATED]
    choices = choices.assign(plan=plan_labels(choices))[choices["model"] != SIMULATED]
    for measure in MEASURES:
        contenders = simulated[simulated[f"{measure}_rank_low"] == 1]
        first, *rivals = plan_labels(contenders.sort_values(measure, kind="stable"))
        yield f"By {measure}, the simulation puts {first} first."
        if rivals:
            yield f"At {confidence:.0%} confidence it cannot be told apart from: {listing(rivals, 6)}."
        for row in choices[choices["measure"] == measure].to_dict("records"):
            if row["plan"] == first:
                verdict = "agrees"
            elif row["may_be_best"]:
                verdict = f"prefers {row['plan']}, which may be as good"
            else:
                excess = f"{100 * row['excess']:.2f} ± {100 * row['excess_error']:.2f} points"
                if measure == "cost":
                    excess = f"{money_text(row['excess'], row['excess_error'])} a year"
                rank = f"number {row['simulated_rank']} in the simulation"
                verdict = f"disagrees: its {row['plan']} is {rank}, worse by {excess}"
            correlation = f"rank correlation {row['rank_correlation']:.2f}"
            yield f"By {measure}, the {row['model']} network ({correlation}) {verdict}."
