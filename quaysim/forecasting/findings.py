"""These sentences say what the next shifts hold, why, and how far the two models agree."""

from collections.abc import Iterator

import pandas as pd

from quaysim.base.errors import listing, quoted
from quaysim.base.formats import with_interval
from quaysim.forecasting.network import TROUBLES

#: These are the causes of a shift's lost crane hours, and of a vessel's delay.
CAUSE_NAMES = {
    "berth": "the wait for a berth",
    "repair": "crane repairs",
    "pm": "crane maintenance",
    "staffing": "missing drivers",
    "weather": "the weather",
    "vehicles": "waits for vehicles",
    "yard": "the yard",
    "finishing": "the last lifts",
    "cranes": "the wait for cranes",
    "closure": "a closure",
    "parts": "waits for parts",
    "power": "the lack of power",
}


def when(moment: pd.Timestamp, now: pd.Timestamp) -> str:
    """Return a time by its weekday, or by its date if it is far off."""
    if pd.isna(moment):
        return "much later"
    return f"{moment:%a %H:%M}" if abs((moment - now).days) < 6 else f"{moment:%d %b %H:%M}"


def worth_showing(shifts: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of the shifts, but not those of the last hour of the one under way."""
    is_over = (shifts["ahead"] == 0) & (shifts["end"] - shifts["start"] < pd.Timedelta(hours=1))
    return shifts[~is_over]


def risk(shifts: pd.DataFrame, worst: str, now: pd.Timestamp) -> str:
    """Name the shift that is most likely to be worked with the worst delay."""
    whole = shifts[shifts["ahead"] > 0]
    leading = whole[whole["model"] == whole["model"].iloc[0]].dropna(subset=worst)
    if leading.empty:
        return "No vessel is worked in these shifts."
    peak = leading.loc[(leading[worst] * leading["worked"]).idxmax()]
    chances = [
        f"{row[worst]:.0%}{_margin(row.get('margin'))} by the {row['model']}"
        for row in whole[whole["ahead"] == peak["ahead"]].to_dict("records")
    ]
    idle = f" That is if a vessel is worked, and the chance of that is {peak['worked']:.0%}."
    return (
        f"{worst.capitalize()} delay is most likely in the shift from {when(peak['start'], now)}: "
        f"{' and '.join(chances)}.{idle if peak['worked'] < 0.9 else ''}"
    )


def _margin(margin: float | None) -> str:
    return "" if margin is None or pd.isna(margin) else f" (±{max(100 * margin, 1):.0f})"


def main_cause(causes: pd.DataFrame) -> Iterator[str]:
    totals = causes.groupby("cause")["crane_hours"].sum().sort_values(ascending=False)
    if totals.sum() >= 1:
        parts = [
            f"{h:,.0f} to {CAUSE_NAMES[str(c)]}" for c, h in totals.head(2).items() if h >= 0.5
        ]
        among = f": {' and '.join(parts)}" if parts else ""
        yield f"The quay cranes can expect to lose {totals.sum():,.0f} hours{among}."


def main_trouble(troubles: pd.DataFrame) -> str:
    chances = troubles.groupby("node")["probability"].mean()
    name = TROUBLES[str(chances.idxmax())].lower()
    return f"The likeliest trouble is that {name}, with {chances.max():.0%} in an average shift."


def last_departure(vessels: pd.DataFrame, now: pd.Timestamp) -> Iterator[str]:
    if len(vessels):
        last = vessels.sort_values("departed_50", kind="stable").iloc[-1]
        early, middle, late = (when(last[f"departed_{p}"], now) for p in (10, 50, 90))
        which = f", the last of {len(vessels)} vessels," if len(vessels) > 1 else ""
        yield f"{last['vessel']}{which} leaves about {middle} (80% interval {early} to {late})."


def agreement(comparison: pd.DataFrame, now: pd.Timestamp) -> Iterator[str]:
    apart, known = comparison[comparison["disagree"]], comparison["distance"].dropna()
    if len(apart):
        yield (
            f"The two models disagree on the shift{'s' if len(apart) > 1 else ''} from "
            f"{listing((when(start, now) for start in apart['start']), 4)}, by up to "
            f"{100 * apart['distance'].max():.0f} points. The simulation knows more of the state, "
            "such as each vessel's moves, so trust it first."
        )
    elif len(known):
        furthest = comparison.nlargest(1, "distance").iloc[0]
        yield (
            f"The two models differ by at most {100 * known.max():.0f} points in any shift, where "
            f"the simulation's own margin of error is {100 * furthest['margin']:.0f}."
        )


def option_effects(options: pd.DataFrame) -> Iterator[str]:
    """Judge each option by its first measure: the vessels' hours in port, or else the moves."""
    for row in options.drop_duplicates("option").to_dict("records"):
        change, low, high = row["change"], row["low"], row["high"]
        option = f"The option {quoted(row['option'])}"
        what = "the vessels' hours in port" if row["measure"] == "hours_in_port" else "the moves"
        if low == high == 0:
            yield f"{option} does not change {what}."
        elif low > 0 or high < 0:
            size, interval = with_interval(abs(change), *sorted((abs(low), abs(high))))
            verb = "raises" if change > 0 else "cuts"
            yield f"{option} {verb} {what} by {size} (95% interval {interval})."
        else:
            yield (
                f"{option} makes no clear difference to {what} (95% interval "
                f"{with_interval(change, low, high)[1]})."
            )
