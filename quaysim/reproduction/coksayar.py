"""Tables 6.1 to 6.6 of Coksayar (2025) are recomputed, with Figure 6.1 and the figures in its text.

Each list of studies, networks, tables or values has the as-run reading first, and then the printed
one.
"""

import math
from collections.abc import Iterator

import pandas as pd

from quaysim.bn.availability import soft_states
from quaysim.bn.build import study_network
from quaysim.bn.inference import evidence_probability, joint
from quaysim.bn.network import Network
from quaysim.networks.sensitivity.analyses import THESIS_ANALYSES, Analysis, run_analysis
from quaysim.networks.sensitivity.maintenance import portfolio_table
from quaysim.reproduction.comparison import Comparison, Paper
from quaysim.terminal.maintenance import Plan, renewal_availability
from quaysim.terminal.nodes import DELAYS
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.schema import Study

_READINGS = ("as-run", "printed")
_TABLE_6_1_SOFTNESS = 0.02
_SAMPLES = 1_000_000
_NODES_IN_FIGURE_6_1 = ("qc_delay", "ht_delay_loaded", "yc_delay", "total_delay")
_PORTFOLIO_TABLES = {"qc": "Table 6.3", "ht": "Table 6.4", "yc": "Table 6.5"}


def comparisons(paper: Paper) -> Iterator[Comparison]:
    def studies(model: str) -> list[Study]:
        return [load_study(None, {"network.model": model, "network.reading": r}) for r in _READINGS]

    base, complete = studies("base"), studies("complete")
    networks = [study_network(study) for study in complete]
    portfolios = [portfolio_table(study).set_index(["fleet", "plan"]) for study in complete]
    yield from _ages(paper, base[0])
    yield from _operators(paper, networks)
    yield from _portfolios(paper, portfolios)
    yield from _strategies(paper, networks, portfolios)
    networks = [study_network(study) for study in base]
    yield from _availability(paper, networks)
    yield from _propagation(paper, networks)
    yield from _scenarios(paper, networks)


def _ages(paper: Paper, study: Study) -> Iterator[Comparison]:
    names = ("MTBF, h", "MTTR, h", "availability, %", "low, %", "medium, %", "high, %")
    for name, ages in paper["ages"].items():
        fleet, limits = study.fleets[name], study.limits[f"{name}_availability"]
        for age, figures in ages.items():
            life, repair_hours = fleet.life.law(age), fleet.repair.law.mean
            availability = renewal_availability(life, repair_hours)
            states = soft_states(availability, limits, _TABLE_6_1_SOFTNESS)[::-1]
            ours = [life.mean, repair_hours, 100 * float(availability), *(100 * states)]
            for quantity, figure, value in zip(names, figures, ours, strict=True):
                yield Comparison("Table 6.1", f"{name} {age}: {quantity}", figure, value)


def _changes(networks: list[Network], analysis: Analysis) -> list[pd.Series]:
    """Return each network's changes in the expected level of delay, by scenario and node."""
    tables = (run_analysis(network, analysis, DELAYS) for network in networks)
    return [table.set_index(["scenario", "node"])["change_percent"] for table in tables]


def _both(
    item: str, quantity: str, figure: float, values: list[float], note: str = ""
) -> Comparison:
    """Set a published figure beside our values under both readings."""
    as_run, printed = values
    return Comparison(item, quantity, figure, float(as_run), note, float(printed))


def _operators(paper: Paper, networks: list[Network]) -> Iterator[Comparison]:
    baseline, scenarios = THESIS_ANALYSES["operators"]
    plan = Plan(medium="weekly").given
    planned = Analysis(baseline | plan, {name: given | plan for name, given in scenarios.items()})
    changes = _changes(networks, planned)
    for scenario, figures in paper["operators"].items():
        for node, figure in figures.items():
            values = [change[scenario, node] for change in changes]
            yield _both("Table 6.2", f"{scenario}: change in {node}, %", figure, values)


def _portfolios(paper: Paper, tables: list[pd.DataFrame]) -> Iterator[Comparison]:
    columns = ("e_eta", "e_beta", "mtbf_hours", "mttr_hours", "availability")
    for fleet, plans in paper["portfolios"].items():
        for plan, figures in plans.items():
            for column, figure in zip(columns, figures, strict=True):
                values = [table[column][fleet, plan] for table in tables]
                yield _both(_PORTFOLIO_TABLES[fleet], f"{fleet}, {plan}: {column}", figure, values)


def _strategies(
    paper: Paper, networks: list[Network], tables: list[pd.DataFrame]
) -> Iterator[Comparison]:
    changes = _changes(networks, THESIS_ANALYSES["maintenance"])
    for plan, figures in paper["strategies"].items():
        for fleet in _PORTFOLIO_TABLES:
            values = [100 * table["availability"][fleet, plan] for table in tables]
            yield _both("Table 6.6", f"{plan}: {fleet} availability, %", figures[fleet], values)
        if plan != Plan().name:
            values = [-change[plan, "total_delay"] for change in changes]
            yield _both("Table 6.6", f"{plan}: total delay saved, %", figures["saved"], values)


def _availability(paper: Paper, networks: list[Network]) -> Iterator[Comparison]:
    changes = _changes(networks, THESIS_ANALYSES["availability"])
    for fleet, figure in paper["availability"].items():
        values = [change[f"{fleet}_availability=low", "total_delay"] for change in changes]
        quantity, note = f"{fleet} low: change in total_delay, %", f"published as {figure['words']}"
        yield _both("Sensitivity", quantity, figure["value"], values, note)


def _propagation(paper: Paper, networks: list[Network]) -> Iterator[Comparison]:
    analysis = THESIS_ANALYSES["propagation"]
    changes = _changes(networks, analysis._replace(baseline=dict.fromkeys(DELAYS[:-1], "low")))
    for figure in paper["propagation"]:
        cause, node = figure["cause"], figure["node"]
        item, value, note = "Appendix A", figure["value"], f"published as {figure['words']}"
        values = [change[f"{cause}=high", node] for change in changes]
        yield _both(item, f"{cause} high: change in {node}, %", value, values, note)
        if node != "ht_delay_empty":
            pairs = [(joint(n, [node], {cause: "high"}), joint(n, [node])) for n in networks]
            values = [100 * (given[-1] / prior[-1] - 1) for given, prior in pairs]
            note = "as the text describes it, against no evidence; not reproduced"
            yield _both(item, f"{cause} high: change in P({node} high), %", value, values, note)


def _scenarios(paper: Paper, networks: list[Network]) -> Iterator[Comparison]:
    for name, scenario in paper["scenarios"].items():
        given, samples = scenario["given"], scenario["samples"]
        counts = [_SAMPLES * evidence_probability(network, given) for network in networks]
        error = math.sqrt(counts[0] * (1 - counts[0] / _SAMPLES))
        note = "within sampling error" if abs(samples - counts[0]) < 3 * error else "not reproduced"
        yield _both("Figure 6.1", f"{name}: samples in a million", samples, counts, note)
        for node in _NODES_IN_FIGURE_6_1:
            percents = [100 * joint(network, [node], given)[-1] for network in networks]
            quantity = f"{name}: P({node} high), %"
            yield _both("Figure 6.1", quantity, math.nan, percents, "published only as a bar")
