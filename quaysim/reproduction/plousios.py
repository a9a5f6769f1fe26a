"""The five crane parts of Plousios (2009), worked out from its own costs."""

import math
from collections.abc import Iterator
from importlib.resources import as_file, files
from typing import Any

from quaysim.planning.spares import bands
from quaysim.planning.spares.parts import read_parts
from quaysim.planning.spares.policy import advise
from quaysim.planning.spares.stock import Stock
from quaysim.reproduction.common import Comparison, published
from quaysim.terminal.study.loading import load_study

TITLE = "Plousios (2009): criticality, replacement ages and spares"
ERRATA = (
    "The motor's table of attributes gives 66,850 and class B; we follow its description, which "
    "gives the printed class A. For the air conditioner too we follow the description.",
    "60% of the motor's MTBF of 9 years is 5.4 years, and is printed as 4.5.",
    "The cost ratios of the air conditioner and the cable are 3.96 and 4.95, so Table 7.1 gives no "
    "replacement and 1.2 years; the printed ages fit ratios rounded to 5 (inferred).",
    "The drums' penalty of 1,274 an hour stands for the 1,237 of Table 6.3 (inferred); a base stock "
    "of 3 is best with either.",
    "The costs for a base stock of 1 to 4 use truncated probabilities, and from 2 on a holding cost "
    "of 50 for every part of the base stock (inferred).",
    "The band 250-5000 in Tables 5.2 and 5.4 should read 250-500 (inferred).",
    "The index of 12 needs a price of 200 to count in the lowest band, and bands to include their "
    "upper edges (inferred).",
    "Drums are counted as three to a crane in one place and two in another; a demand of 12 uses two.",
    "The air conditioner and the cable are bought anew, but their replacement costs leave out the "
    "price, and no failure cost has the safety cost. The example parts list counts both.",
    "The holding rate is 25% in the formula, and 12% in the description of the terminal.",
)


def comparisons() -> Iterator[Comparison]:
    paper = published("plousios")
    worked = paper["worked"]
    ours = bands.criticality(**worked["inputs"])
    yield Comparison("Section 6.4.2", "criticality of the example", worked["criticality"], ours)
    yield from _parts(paper)
    yield from _drums(paper["drums"])


def _parts(paper: dict[str, Any]) -> Iterator[Comparison]:
    study = load_study()
    with as_file(files("quaysim.reproduction") / "data/plousios-parts.csv") as path:
        advice = advise(read_parts(path, study.input), study.spares)
    parts = {row["part"]: row for row in advice.to_dict("records")}
    for name, printed in paper["criticality"].items():
        ours, note = parts[name]["criticality"], f"class {parts[name]['class']}; printed roughly"
        yield Comparison("Section 6.5", f"criticality, {name}", printed, ours, note)
    for name, printed in paper["age_years"].items():
        ours, ratio = parts[name]["shortcut_age_years"], parts[name]["cost_ratio"]
        note = f"cost ratio {ratio:.2f}" + (", so no replacement" if math.isnan(ours) else "")
        yield Comparison("Section 7.3", f"age by the shortcut, {name}, years", printed, ours, note)
        ours, note = parts[name]["best_age_years"], "for a shape of 2; the paper uses the shortcut"
        yield Comparison("Section 7.3", f"exact best age, {name}, years", printed, ours, note)


def _drums(drums: dict[str, Any]) -> Iterator[Comparison]:
    item, demand, price = "Section 7.4.2", drums["demand_per_year"], drums["price"]
    index = bands.stock_index(demand, price, drums["penalty_per_day"], drums["lead_days"])
    yield Comparison(item, "stock-or-not index, drums", drums["index"], index)
    holding = drums["holding_rate"] * price
    stock = Stock(demand, drums["lead_years"], holding, drums["penalty_per_year"])
    for level, printed in enumerate(drums["costs"]):
        yield Comparison(item, f"yearly cost at S = {level}", printed, stock.cost(level))
    yield Comparison(item, "best base stock S", drums["best_level"], stock.best_level())
