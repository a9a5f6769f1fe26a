"""The five crane parts of Plousios (2009) are worked out from that thesis's costs."""

import math
from collections.abc import Iterator
from importlib.resources import as_file, files

from quaysim.planning.spares import bands
from quaysim.planning.spares.parts import read_parts
from quaysim.planning.spares.policy import advise
from quaysim.planning.spares.stock import Stock
from quaysim.reproduction.comparison import Comparison, Paper
from quaysim.terminal.study.schema import default_study


def comparisons(paper: Paper) -> Iterator[Comparison]:
    worked = paper["worked"]
    ours = bands.criticality(**worked["inputs"])
    yield Comparison("Section 6.4.2", "criticality of the example", worked["criticality"], ours)
    yield from _parts(paper)
    yield from _drums(paper["drums"])


def _parts(paper: Paper) -> Iterator[Comparison]:
    study = default_study()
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


def _drums(drums: Paper) -> Iterator[Comparison]:
    item, demand, price = "Section 7.4.2", drums["demand_per_year"], drums["price"]
    index = bands.stock_index(demand, price, drums["penalty_per_day"], drums["lead_days"])
    yield Comparison(item, "stock-or-not index, drums", drums["index"], index)
    holding = drums["holding_rate"] * price
    stock = Stock(demand, drums["lead_years"], holding, drums["penalty_per_year"])
    for level, printed in enumerate(drums["costs"]):
        yield Comparison(item, f"yearly cost at S = {level}", printed, stock.cost(level))
    yield Comparison(item, "best base stock S", drums["best_level"], stock.best_level())
