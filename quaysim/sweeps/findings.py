"""An experiment's findings in plain sentences, and its estimates to the digits that they deserve."""

import math

import pandas as pd

from quaysim.base.errors import listing
from quaysim.base.formats import with_interval
from quaysim.sweeps.analysis import Experiment
from quaysim.sweeps.measures import HIGHER, about
from quaysim.sweeps.paired import CONFIDENCE

INTERVAL = f"{CONFIDENCE:.0%} interval"


def by_measure(result: Experiment) -> dict[str, pd.DataFrame]:
    """The estimates of each measure that is shown and has a value, indexed by the case's number."""
    table = result.estimates
    rows = {m: table[table["measure"] == m].reset_index(drop=True) for m in result.measures}
    return {measure: own for measure, own in rows.items() if own["mean"].notna().any()}


def noun(result: Experiment) -> str:
    return "plausible terminals" if result.study.experiment.samples else "cases"


def extent(result: Experiment) -> str:
    wanted, design = result.study.experiment, result._design
    each = f"{wanted.years:g} year{'s' * (wanted.years != 1)}"
    if result.reference is not None:
        counts = sorted({case.study.run.windows for case in design.cases})
        each = " to ".join(f"{n:,}" for n in dict.fromkeys([counts[0], counts[-1]])) + " windows"
    cases = f"{len(design.cases):,} {noun(result)}".removesuffix("s" * (len(design.cases) == 1))
    times = f"{wanted.replications:,} replication{'s' * (wanted.replications != 1)}"
    return f"Job {wanted.job}: {cases}, each with {times} of {each}"


def findings(result: Experiment) -> list[str]:
    describe = _spread if result.study.experiment.samples else _best
    sentences = [
        _verdicts(result),
        *(describe(result, m, r) for m, r in by_measure(result).items()),
    ]
    if "total_delay" in result.measures or "p_high" in result.measures:
        sentences.append(
            f"Every case's delay is against one reference: the {result.reference:,.1f} moves an hour "
            "of the unchanged study when nothing disturbs it. A case that moves more has a delay "
            "below 0."
        )
    return [sentence for sentence in sentences if sentence]


def readable(rows: pd.DataFrame, baseline: str) -> pd.DataFrame:
    """One measure's estimates as text, without the columns that would be empty."""
    table = rows[["case"]].copy()
    table[["mean", INTERVAL]] = _texts(rows[["mean", "low", "high"]])
    gaps = ["difference", f"its {INTERVAL}"]
    table[gaps] = _texts(rows[["difference", "difference_low", "difference_high"]])
    table.loc[rows["difference"] > 0, "difference"] = "+" + table["difference"]
    table.loc[rows["case"] == baseline, gaps] = ["baseline" * (len(rows) > 1), ""]
    table["may be best"] = ["yes" if best is True else "" for best in rows["among_best"].tolist()]
    return table.loc[:, (table != "").any()]


def _texts(estimates: pd.DataFrame) -> list[tuple[str, str]]:
    """Each estimate and its interval, all to the digits that suit the middling interval."""
    middle, low, high = (estimates[name] for name in estimates)
    reaches = (high - low)[high > low] / 2
    reach = reaches.median() if len(reaches) else middle.abs().max() / 100

    def text(number: float) -> str:
        return "" if math.isnan(number) else with_interval(number, -reach, reach)[0]

    return [
        (text(own), " to ".join(filter(None, map(text, ends))))
        for own, *ends in estimates.to_numpy(float)
    ]


def _best(result: Experiment, measure: str, rows: pd.DataFrame) -> str:
    unit, better = about(measure)
    if len(rows) == 1:
        mean, interval = with_interval(*rows[["mean", "low", "high"]].to_numpy(float)[0])
        return f"{measure} is {mean}{f' ({interval})' if interval else ''}, in {unit}."
    if not better or rows["mean"].min() == rows["mean"].max():
        return _range(measure, rows)
    top = rows.to_dict("records")[int((better * rows["mean"]).argmax())]
    mean, _ = with_interval(top["mean"], top["low"], top["high"])
    words = (
        f"“{top['case']}” has the {'highest' if better == HIGHER else 'lowest'} {measure}, {mean}"
    )
    if top["case"] != result.baseline and not math.isnan(top["difference"]):
        gap, around = with_interval(
            top["difference"], top["difference_low"], top["difference_high"]
        )
        words += f", a difference of {gap}{f' ({around})' if around else ''} from the baseline"
    if top["among_best"] is not True:
        return f"{words}."
    rivals = rows["case"][rows["among_best"] & (rows["case"] != top["case"])]
    if rivals.empty:
        return f"{words}. Every other case is worse, beyond chance."
    return f"{words}. It cannot be told from {listing((f'“{name}”' for name in rivals), 4)}."


def _range(measure: str, rows: pd.DataFrame) -> str:
    least, most = (with_interval(end, end, end)[0] for end in rows["mean"].agg(["min", "max"]))
    least, most = (end.rstrip("0").rstrip(".") if "." in end else end for end in (least, most))
    span = f"is {least} throughout" if least == most else f"runs from {least} to {most}"
    return f"The measure {measure} {span} ({about(measure).unit})."


def _spread(result: Experiment, measure: str, rows: pd.DataFrame) -> str:
    own = result.influences[result.influences["measure"] == measure]
    if own.empty:
        return _range(measure, rows)
    first = own.iloc[0]
    if not first["stands_out"]:
        return (
            f"{_range(measure, rows)} No one input stands out from chance in a sample of this size."
        )
    return (
        f"{_range(measure, rows)} It follows {first['input']} most, which explains about "
        f"{round(first['index'], 1):.0%} of its variance."
    )


def _verdicts(result: Experiment) -> str:
    table = result.verdicts
    if table.empty or table["cases"].max() < 2:
        return ""
    rejected, supported = table["rejected"], table["supported"]
    words = (
        f"Of {len(table)} assumed rows, {(rejected == 1).sum()} are rejected and "
        f"{(supported == 1).sum()} supported in all {table['cases'].max():,} {noun(result)}. "
        f"{((rejected > 0) & (supported > 0)).sum()} are rejected in some and supported in others."
    )
    if "decided_by" in table and (named := table["decided_by"][table["decided_by"] != ""]).size:
        counts = named.value_counts()
        words += f" The input that decides most rows is {counts.index[0]}, with {counts.iloc[0]}."
    return words
