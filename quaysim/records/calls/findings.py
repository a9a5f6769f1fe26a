"""These sentences say how the fitted quay did on the held-back calls, and what a list cannot tell."""

import math
from collections.abc import Iterator

import pandas as pd

from quaysim.base.errors import listing
from quaysim.records.calls.check import INTERVAL, HeldBack
from quaysim.records.calls.fit import MOST_PACE_CALLS, FittedQuay
from quaysim.records.calls.fleets import TOO_FEW_NOTE
from quaysim.records.values import FITTED, told_values
from quaysim.terminal import nodes
from quaysim.terminal.study.provenance import Provenance

_POOR_ERROR_RATIO = 1.1
_POOR_STAY_RATIO = 1.1
_MANY_UNKNOWN, _LARGER_UNKNOWN = 0.1, 1.2
_LONG_WAIT_HOURS = 4
_PLAIN_NAMES = {"wind": "{state} wind", "rain": "{state} rain", "visibility": "{state}"}


def weather_name(node: str, state: str) -> str:
    return _PLAIN_NAMES[node].format(state=state.replace("_", " "))


def of_list(calls: pd.DataFrame, fitted: FittedQuay) -> Iterator[str]:
    first, last = calls["arrival"].iloc[[0, -1]]
    timeline = fitted.study.timeline
    moves = calls["moves"].quantile([0.1, 0.9]).to_numpy()
    few, many = timeline.cranes.asked(moves, fitted.study.qc.count)
    yield (
        f"The list has {len(calls):,} calls from {first:%Y-%m-%d} to {last:%Y-%m-%d}. In the fitted "
        f"study, a call of {moves[0]:,.0f} moves asks for {few:.1f} cranes and one of "
        f"{moves[1]:,.0f} for {many:.1f}, and each lies "
        f"{timeline.before_lifts_hours + timeline.after_lifts_hours:.1f} hours at the berth without lifts."
    )
    if calls["stay_hours"].count() > MOST_PACE_CALLS:
        yield (
            f"The pace and the fleets are those of the latest {MOST_PACE_CALLS:,} stays, and all "
            "else is the mean of the whole list. For today's traffic, fit a later part with --from."
        )
    moves_by_knowledge = calls.groupby(calls["stay_hours"].notna())["moves"].agg(["mean", "size"])
    if len(moves_by_knowledge) > 1:
        (unknown, count), (known, _) = moves_by_knowledge.to_numpy()
        if count > _MANY_UNKNOWN * len(calls) and unknown > _LARGER_UNKNOWN * known:
            yield (
                f"The {count:,.0f} calls without a departure have {unknown / known:.1f} times the "
                "moves of the others. If long stays tend to lack one, the fitted quay is too fast."
            )


def of_check(held_back: HeldBack) -> Iterator[str]:
    check, stays = held_back.check.set_index("figure"), held_back.stays
    value, ratio = check["value"], check.loc["error_ratio"]
    if math.isnan(value["error_ratio"]):
        yield "In the replays of the latest calls, none was served in time to be compared."
        return
    yield (
        f"Fitted without the {len(stays):,} stays from {stays['arrival'].iloc[0]:%Y-%m-%d} on, it "
        f"misses one of them by {value['error_hours']:.1f} hours on average, and a straight line on "
        f"moves by {value['line_error_hours']:.1f}. The ratio is {ratio['value']:.2f} "
        f"(95% interval {ratio['low']:.2f} to {ratio['high']:.2f})."
    )
    yield (
        f"The {INTERVAL:.0%} interval covers {value['coverage']:.0%} of those stays. Berth occupancy "
        f"is {value['simulated_occupancy']:.0%} in the replays and {value['real_occupancy']:.0%} in "
        f"the list, and simulated vessels wait {value['simulated_wait_hours']:.1f} hours for a berth."
    )
    if value["simulated_wait_hours"] > _LONG_WAIT_HOURS and math.isnan(value["real_wait_hours"]):
        yield "Those waits are long for a list whose arrivals are berthings, and so had none."


def warnings(held_back: HeldBack, fitted: FittedQuay) -> Iterator[str]:
    """Yield the reasons to distrust the fit, which travel with the study."""
    check = held_back.check.set_index("figure")
    value = check["value"]
    if not math.isnan(value["error_ratio"]):
        if check["low"]["error_ratio"] > _POOR_ERROR_RATIO:
            yield (
                "The simulation is clearly worse than the line through the list's stays and moves, "
                "so do not rely on its stays."
            )
        level = value["real_occupancy"] / value["simulated_occupancy"]
        if abs(math.log(level)) > math.log(_POOR_STAY_RATIO):
            yield (
                f"The latest stays are {abs(level - 1):.0%} {'longer' if level > 1 else 'shorter'} than "
                "the replays foretell. If the terminal has changed, fit the time since then with --from."
            )
    if abs(math.log(fitted.pace.stay_ratio)) > math.log(_POOR_STAY_RATIO):
        yield (
            f"The fit fell short: its last replays had {fitted.pace.stay_ratio:.2f} times the real "
            "stays. The fleets or the rates that the study was given may not be this terminal's."
        )
    if fitted.pace.varies_too_much:
        yield (
            "Simulated stays vary more than the real ones even with timeline.pace_cv at 0, so the "
            "study's failures, staffing or weather are too severe, or its fleets too small."
        )


def provenance(
    source: str, calls: pd.DataFrame, held_back: HeldBack, fitted: FittedQuay
) -> Provenance:
    """Return the entry by which the fitted study remembers the list, and how well it did."""
    first, last = calls["arrival"].iloc[[0, -1]]
    return Provenance(
        records=f"{source}: {len(calls):,} calls from {first:%Y-%m-%d} to {last:%Y-%m-%d}",
        outcome=next(of_check(held_back)),
        warnings=tuple(warnings(held_back, fitted)),
        values=told_values(fitted.values),
    )


def of_weather(effects: pd.DataFrame) -> Iterator[str]:
    """Yield a sentence on the worst state of each variable that could be estimated."""
    told = effects[effects["source"] == FITTED]
    for row in told.groupby("node", sort=False).tail(1).to_dict("records"):
        name = weather_name(row["node"], row["state"])
        assumed = "a stop" if row["assumed_speed"] == 0 else f"{row['assumed_longer']:+.0%}"
        is_possible = row["speed_low"] <= row["assumed_speed"] <= row["speed_high"]
        verdict = f"The study assumed {assumed}, which the list {'allows' if is_possible else 'rules out'}."
        if row["speed_low"] <= 0:
            yield f"In {name} the work stops, or nearly. {verdict}"
        else:
            yield (
                f"A stay wholly in {name} changes by {row['longer']:+.1%} (95% interval "
                f"{row['low']:+.1%} to {row['high']:+.1%}). {verdict}"
            )
    if len(rare := effects[effects["source"] != FITTED]):
        names = map(weather_name, rare["node"], rare["state"])
        yield f"Too few stays had {listing(names)} to tell the cost, which stays assumed."


def of_fit(fitted: FittedQuay) -> Iterator[str]:
    """Yield sentences on what was ruled out, what could not be met and what a list cannot tell."""
    values = fitted.values.set_index("key")
    standstills = fitted.stops.standstills
    share = (standstills[:, 1] - standstills[:, 0]).sum() / fitted.stops.covered_hours
    seen = f"for {share:.2%} of the time" if len(standstills) else "at no time"
    if values["source"]["priors.strike.yes"] == FITTED:
        yield (
            "The assumed strikes were removed. Apart from known closures and storms, the quay "
            f"stands still with vessels alongside {seen}"
            + (", which counts among the closures." if len(standstills) else ".")
        )
    elif share < fitted.study.priors["strike"]["yes"] / 3:
        yield f"Your study's strikes stayed, but the quay stands still with vessels alongside {seen}."
    unrecorded = [node for node in nodes.WEATHER if node not in set(fitted.weather_effects["node"])]
    if milder := [n for n in unrecorded if values.index.str.startswith(f"qc.weather.{n}.").any()]:
        yield (
            f"The assumed losses from {listing(milder)} were scaled down, since they would slow "
            "successive calls together more than the list shows. Give a record with --weather to "
            "estimate them."
        )
    elif unrecorded:
        yield f"Without a record in --weather, the effects of {listing(unrecorded)} stay assumed."
    if shortened := [
        f"{nodes.FLEET_NAMES[f]}s" for f in nodes.FLEETS if f"{f}.repair.mean_hours" in values.index
    ]:
        yield (
            f"The assumed repairs of {' and '.join(shortened)} were shortened. One that breaks down "
            "with a load holds the vessel, and the list has too few long stays for that. This also "
            "raises their availability, so prefer the values of quaysim fit failures."
        )
    if count := len(fitted.stops.gaps):
        days = (fitted.stops.gaps[:, 1] - fitted.stops.gaps[:, 0]).sum() / 24
        yield (
            f"For {days:,.0f} days, in {count} {'gap' if count == 1 else 'gaps'}, nothing arrives for "
            "so long that calls are taken to be missing. That time does not count in the traffic."
        )
    if len(small := values.index[values["note"].str.startswith(TOO_FEW_NOTE)]):
        yield (
            f"Your study's {listing(small)} stayed, but would hold up these calls. Leave a count out "
            "of the study to have it sized."
        )
    yield (
        "A list cannot tell more cranes from faster ones, time before the lifts from time after "
        "them, or a slow call from a short breakdown. It shows that the fleets were large enough, "
        "but not how large. Use quaysim fit moves and fit failures for those, and fit this list to "
        "their study."
    )
