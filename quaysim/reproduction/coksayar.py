"""Tables 6.1 to 6.6 of the thesis, Figure 6.1, and the figures that its text gives in words."""

import math
from collections.abc import Iterator

import pandas as pd

from quaysim.bn.availability import soft_states
from quaysim.bn.build import study_network
from quaysim.bn.inference import evidence_probability, joint
from quaysim.bn.network import Network
from quaysim.networks.sensitivity.analyses import THESIS_ANALYSES, Analysis, run_analysis
from quaysim.networks.sensitivity.maintenance import portfolio_table
from quaysim.reproduction.common import Comparison, published
from quaysim.terminal.maintenance import Plan, renewal_availability
from quaysim.terminal.nodes import DELAYS
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.schema import Study

TITLE = "Coksayar (2025)"
ERRATA = (
    "The published results follow from the delay tables read with the first parent varying fastest, "
    "whereas they are listed with the last fastest. `ours` is that as-run reading; `printed` is the "
    "model as described.",
    "This changes a conclusion: as run, vehicles matter most and quay cranes hardly; in the printed "
    "tables quay cranes matter most.",
    "The program's wind prior is 0.917, 0.08, 0.003, where the text has 0.91, 0.087, 0.003.",
    "The program stops its iteration for the yearly failures after ten steps, which raises "
    "availability by up to 0.033 where there is little PM.",
    "The program cuts the complete model's availability at 0.85 and 0.90 without a soft band, where "
    "the text has 0.88 and 0.95 with one.",
    "Table 6.1 follows from a band of 0.02, not the stated 0.05, and from the mean repair time (inferred).",
    "Table 6.2 names no maintenance plan. Weekly medium PM alone matches it (inferred).",
    "MTBF and MTTR in Tables 6.3 to 6.5 are sample means, and so differ a little from exact ones.",
    "Table 6.6 rests on 5,000 samples a scenario, which may account for the remaining point (inferred).",
    "Delay propagation is said to be measured against the network without evidence, and in the chance "
    "of a high delay, which gives 132%, 64% and 113% for the published 150%, 130% and 80%. The program "
    "measures the expected level, against all four delays low, and that is what is compared here.",
    "The 80% for vehicles is nearest to their delay when empty, 74% (inferred). Yard delay has no "
    "effect on that: the rise comes only from a baseline that holds it low.",
    "Two sample counts of Figure 6.1 are not reproduced, and both rest on the base model's "
    "availability tables. The published program builds those as we do. Neither a narrower band, nor "
    "lives drawn at random, nor a quiet terminal in the optimal scenario gives both counts.",
    "Appendix B lists other weather multipliers than Table 5.1, which is the one used here.",
    "The weather priors describe a day's worst hour. Hour by hour, medium wind is 1.6%, not 8%.",
    "The adjusted Weibull law is motivated by Kijima's type I virtual age, but is a different "
    "process, which gives higher availability under frequent PM.",
)

_READINGS = ("as-run", "printed")
_TABLE_6_1_SOFTNESS = 0.02
_SAMPLES = 1_000_000
_DRAWN = ("qc_delay", "ht_delay_loaded", "yc_delay", "total_delay")
_PORTFOLIO_TABLES = {"qc": "Table 6.3", "ht": "Table 6.4", "yc": "Table 6.5"}


def comparisons() -> Iterator[Comparison]:
    def studies(model: str) -> list[Study]:
        return [load_study(None, {"network.model": model, "network.reading": r}) for r in _READINGS]

    base, complete = studies("base"), studies("complete")
    networks = [study_network(study) for study in complete]
    portfolios = [portfolio_table(study).set_index(["fleet", "plan"]) for study in complete]
    yield from _ages(base[0])
    yield from _operators(networks)
    yield from _portfolios(portfolios)
    yield from _strategies(networks, portfolios)
    networks = [study_network(study) for study in base]
    yield from _availability(networks)
    yield from _propagation(networks)
    yield from _scenarios(networks)


def _ages(study: Study) -> Iterator[Comparison]:
    names = ("MTBF, h", "MTTR, h", "availability, %", "low, %", "medium, %", "high, %")
    for name, ages in published("coksayar")["ages"].items():
        fleet, limits = study.fleets[name], study.limits[f"{name}_availability"]
        for age, figures in ages.items():
            life, repair = fleet.life.law(age), fleet.repair.law.mean
            availability = renewal_availability(life, repair)
            states = soft_states(availability, limits, _TABLE_6_1_SOFTNESS)[::-1]
            ours = [life.mean, repair, 100 * float(availability), *(100 * states)]
            for quantity, figure, value in zip(names, figures, ours, strict=True):
                yield Comparison("Table 6.1", f"{name} {age}: {quantity}", figure, value)


def _changes(networks: list[Network], analysis: Analysis) -> list[pd.Series]:
    tables = (run_analysis(network, analysis, DELAYS) for network in networks)
    return [table.set_index(["scenario", "node"])["change_percent"] for table in tables]


def _both(
    item: str, quantity: str, figure: float, values: list[float], note: str = ""
) -> Comparison:
    as_run, printed = values
    return Comparison(item, quantity, figure, float(as_run), note, float(printed))


def _operators(networks: list[Network]) -> Iterator[Comparison]:
    (baseline, scenarios), plan = THESIS_ANALYSES["operators"], Plan(medium="weekly").given
    planned = Analysis(baseline | plan, {name: given | plan for name, given in scenarios.items()})
    changes = _changes(networks, planned)
    for scenario, figures in published("coksayar")["operators"].items():
        for node, figure in figures.items():
            values = [change[scenario, node] for change in changes]
            yield _both("Table 6.2", f"{scenario}: change in {node}, %", figure, values)


def _portfolios(tables: list[pd.DataFrame]) -> Iterator[Comparison]:
    columns = ("e_eta", "e_beta", "mtbf_hours", "mttr_hours", "availability")
    for fleet, plans in published("coksayar")["portfolios"].items():
        for plan, figures in plans.items():
            for column, figure in zip(columns, figures, strict=True):
                values = [table[column][fleet, plan] for table in tables]
                yield _both(_PORTFOLIO_TABLES[fleet], f"{fleet}, {plan}: {column}", figure, values)


def _strategies(networks: list[Network], tables: list[pd.DataFrame]) -> Iterator[Comparison]:
    changes = _changes(networks, THESIS_ANALYSES["maintenance"])
    for plan, figures in published("coksayar")["strategies"].items():
        for fleet in _PORTFOLIO_TABLES:
            values = [100 * table["availability"][fleet, plan] for table in tables]
            yield _both("Table 6.6", f"{plan}: {fleet} availability, %", figures[fleet], values)
        if plan != Plan().name:
            values = [-change[plan, "total_delay"] for change in changes]
            yield _both("Table 6.6", f"{plan}: total delay saved, %", figures["saved"], values)


def _availability(networks: list[Network]) -> Iterator[Comparison]:
    changes = _changes(networks, THESIS_ANALYSES["availability"])
    for fleet, figure in published("coksayar")["availability"].items():
        values = [change[f"{fleet}_availability=low", "total_delay"] for change in changes]
        quantity, note = f"{fleet} low: change in total_delay, %", f"published as {figure['words']}"
        yield _both("Sensitivity", quantity, figure["value"], values, note)


def _propagation(networks: list[Network]) -> Iterator[Comparison]:
    analysis = THESIS_ANALYSES["propagation"]
    changes = _changes(networks, analysis._replace(baseline=dict.fromkeys(DELAYS[:-1], "low")))
    for figure in published("coksayar")["propagation"]:
        cause, node = figure["cause"], figure["node"]
        item, value, note = "Appendix A", figure["value"], f"published as {figure['words']}"
        values = [change[f"{cause}=high", node] for change in changes]
        yield _both(item, f"{cause} high: change in {node}, %", value, values, note)
        if node != "ht_delay_empty":
            chances = [(joint(n, [node], {cause: "high"}), joint(n, [node])) for n in networks]
            values = [100 * (given[-1] / prior[-1] - 1) for given, prior in chances]
            note = "as the text describes it, against no evidence; not reproduced"
            yield _both(item, f"{cause} high: change in P({node} high), %", value, values, note)


def _scenarios(networks: list[Network]) -> Iterator[Comparison]:
    for name, scenario in published("coksayar")["scenarios"].items():
        given, samples = scenario["given"], scenario["samples"]
        counts = [_SAMPLES * evidence_probability(network, given) for network in networks]
        error = math.sqrt(counts[0] * (1 - counts[0] / _SAMPLES))
        note = "within sampling error" if abs(samples - counts[0]) < 3 * error else "not reproduced"
        yield _both("Figure 6.1", f"{name}: samples in a million", samples, counts, note)
        for node in _DRAWN:
            chances = [100 * joint(network, [node], given)[-1] for network in networks]
            quantity = f"{name}: P({node} high), %"
            yield _both("Figure 6.1", quantity, math.nan, chances, "published only as a bar")
