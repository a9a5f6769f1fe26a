"""An experiment's findings are put in sentences, and its estimates rounded to fit their error."""

import math

import pandas as pd

from quaysim.base.errors import listing
from quaysim.base.formats import with_interval
from quaysim.base.statistics import CONFIDENCE
from quaysim.sweeps.analysis import ExperimentTables
from quaysim.sweeps.measures import HIGHER, measure_named

INTERVAL = f"{CONFIDENCE:.0%} interval"


def by_measure(result: ExperimentTables) -> dict[str, pd.DataFrame]:
    """Return the estimates of each measure that is shown and has a value, indexed by case number."""
    table = result.estimates
    shown = {m: table[table["measure"] == m].reset_index(drop=True) for m in result.measures}
    return {measure: rows for measure, rows in shown.items() if rows["mean"].notna().any()}


def cases_noun(result: ExperimentTables) -> str:
    return "plausible terminals" if result.study.experiment.samples else "cases"


def extent(result: ExperimentTables) -> str:
    """Say how many cases, replications and windows or years the experiment had."""
    plan, design = result.study.experiment, result._design
    each = "1 year" if plan.years == 1 else f"{plan.years:g} years"
    if result.reference is not None:
        counts = sorted({case.study.run.windows for case in design.cases})
        each = " to ".join(f"{n:,}" for n in dict.fromkeys([counts[0], counts[-1]])) + " windows"
    cases = _counted(len(design.cases), cases_noun(result))
    times = _counted(plan.replications, "replications")
    return f"Job {plan.job}: {cases}, each with {times} of {each}"


def _counted(count: int, plural: str) -> str:
    return f"{count:,} {plural.removesuffix('s') if count == 1 else plural}"


def conclusions(result: ExperimentTables) -> list[str]:
    """Return a sentence or two on the verdicts, and on each measure that is shown."""
    describe = _main_input if result.study.experiment.samples else _best_case
    sentences = [_verdicts(result)]
    sentences += [describe(result, measure, rows) for measure, rows in by_measure(result).items()]
    sentences += result._on_alternatives
    if "total_delay" in result.measures or "p_high" in result.measures:
        sentences.append(
            f"Every case's delay is against one reference: the {result.reference:,.1f} moves an hour "
            "of the unchanged study when nothing disturbs it. A case that moves more has a delay "
            "below 0."
        )
    return [sentence for sentence in sentences if sentence]


def estimates_as_text(rows: pd.DataFrame, baseline: str) -> pd.DataFrame:
    """Return one measure's estimates as text, without the columns that would be empty."""
    table = rows[["case"]].copy()
    table[["mean", INTERVAL]] = _texts(rows[["mean", "low", "high"]])
    difference_columns = ["difference", f"its {INTERVAL}"]
    table[difference_columns] = _texts(rows[["difference", "difference_low", "difference_high"]])
    table.loc[rows["difference"] > 0, "difference"] = "+" + table["difference"]
    table.loc[rows["case"] == baseline, difference_columns] = [
        "baseline" if len(rows) > 1 else "",
        "",
    ]
    table["may be best"] = ["yes" if best is True else "" for best in rows["among_best"].tolist()]
    return table.loc[:, (table != "").any()]


def _texts(estimates: pd.DataFrame) -> list[tuple[str, str]]:
    """Return each estimate and its interval, all to the digits that suit the median interval."""
    middle, low, high = (estimates[name] for name in estimates)
    half_widths = (high - low)[high > low] / 2
    half_width = half_widths.median() if len(half_widths) else middle.abs().max() / 100

    def text(number: float) -> str:
        return "" if math.isnan(number) else with_interval(number, -half_width, half_width)[0]

    return [
        (text(mean), " to ".join(filter(None, map(text, ends))))
        for mean, *ends in estimates.to_numpy(float)
    ]


def _best_case(result: ExperimentTables, measure: str, rows: pd.DataFrame) -> str:
    unit, better = measure_named(measure)
    if len(rows) == 1:
        mean, interval = with_interval(*rows[["mean", "low", "high"]].to_numpy(float)[0])
        return f"{measure} is {mean}{f' ({interval})' if interval else ''}, in {unit}."
    if not better or rows["mean"].min() == rows["mean"].max():
        return _span(measure, rows)
    winner = rows.to_dict("records")[int((better * rows["mean"]).argmax())]
    mean, _ = with_interval(winner["mean"], winner["low"], winner["high"])
    extreme = "highest" if better == HIGHER else "lowest"
    words = f"“{winner['case']}” has the {extreme} {measure}, {mean}"
    if winner["case"] != result.baseline and not math.isnan(winner["difference"]):
        numbers = (winner[key] for key in ("difference", "difference_low", "difference_high"))
        difference, interval = with_interval(*numbers)
        words += f", a difference of {difference}{f' ({interval})' if interval else ''} from the baseline"
    if winner["among_best"] is not True:
        return f"{words}."
    rivals = rows["case"][rows["among_best"] & (rows["case"] != winner["case"])]
    if rivals.empty:
        return f"{words}. Every other case is worse, beyond chance."
    return f"{words}. It cannot be told from {listing((f'“{name}”' for name in rivals), 4)}."


def _span(measure: str, rows: pd.DataFrame) -> str:
    least, most = (with_interval(end, end, end)[0] for end in rows["mean"].agg(["min", "max"]))
    least, most = (end.rstrip("0").rstrip(".") if "." in end else end for end in (least, most))
    span = f"is {least} throughout" if least == most else f"runs from {least} to {most}"
    return f"The measure {measure} {span} ({measure_named(measure).unit})."


def _main_input(result: ExperimentTables, measure: str, rows: pd.DataFrame) -> str:
    influences = result.influences[result.influences["measure"] == measure]
    span = _span(measure, rows)
    if influences.empty:
        return span
    first = influences.iloc[0]
    if not first["stands_out"]:
        return f"{span} No one input stands out from chance in a sample of this size."
    share = f"{round(first['index'], 1):.0%}"
    return f"{span} It follows {first['input']} most, which explains about {share} of its variance."


def _verdicts(result: ExperimentTables) -> str:
    table = result.verdicts
    if table.empty or table["cases"].max() < 2:
        return ""
    rejected, supported = table["rejected"], table["supported"]
    words = (
        f"Of {len(table)} assumed rows, {(rejected == 1).sum()} are rejected and "
        f"{(supported == 1).sum()} supported in all {table['cases'].max():,} {cases_noun(result)}. "
        f"{((rejected > 0) & (supported > 0)).sum()} are rejected in some and supported in others."
    )
    if (always := table[rejected == 1]).size:
        definition, simulation = (
            (always[f"basis_{b}"] == 1).sum() for b in ("definition", "simulation")
        )
        words += (
            f" Of those rejected in all, {definition} fail by the definition of delay, and "
            f"{simulation} fail in the simulation under every reading of the thesis. The other "
            f"{len(always) - definition - simulation} rest on a reading, or differ in their basis."
        )
    if "decided_by" in table and (named := table["decided_by"][table["decided_by"] != ""]).size:
        counts = named.value_counts()
        words += f" The input that decides most rows is {counts.index[0]}, with {counts.iloc[0]}."
    return words
