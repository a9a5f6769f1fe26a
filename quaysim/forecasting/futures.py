"""The simulation runs futures of the state and of each option, and these functions sum them up."""

import contextlib
import itertools
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from quaysim.base.arrays import Floats, Ints
from quaysim.base.errors import listing, notify
from quaysim.base.statistics import CONFIDENCE, estimate_mean
from quaysim.forecasting.briefing import Briefing
from quaysim.forecasting.options import Option
from quaysim.runtime.running import Running
from quaysim.runtime.workers import SEQUENTIAL
from quaysim.sim.timeline.delays import CAUSES, causes_in
from quaysim.sim.timeline.future import SHIFT_CAUSES, Outcomes, run_batch
from quaysim.sim.timeline.prospect import BATCH, FOLLOWED_DAYS, Prospect
from quaysim.terminal.study.schema import Study
from quaysim.terminal.windows import state_codes

PERCENTILES = (10, 50, 90)

_FEW_BATCHES = 10  # So many are done before worker processes would have started.
_NEVER_HOURS = 1e12
_RARE_REPAIR = 0.01


class Futures(NamedTuple):
    prospect: Prospect
    outcomes: Outcomes

    @property
    def names(self) -> list[str]:
        return list(self.prospect.known["vessel"][: self.prospect.followed])

    @property
    def delay_codes(self) -> Ints:
        """Return the state of total delay by future and shift, or -1 where no vessel was worked."""
        delay = self.outcomes.delay
        codes = state_codes(self.prospect.study, "total_delay", np.nan_to_num(delay))
        return np.where(np.isnan(delay), -1, codes)


def run_futures(
    options: list[Option], briefing: Briefing, count: int, running: Running
) -> list[Futures]:
    """Run so many futures of each option, on common random numbers."""
    shifts = len(briefing.edges) - 2 + briefing.first_ahead
    told = running.engine, briefing.expected, briefing.weather
    prospects = [Prospect(o.study, o.state, shifts, *told, o.sooner_hours) for o in options]
    batches = [range(first, min(first + BATCH, count)) for first in range(0, count, BATCH)]
    tasks = list(itertools.product(prospects, batches))
    is_small = len(tasks) <= _FEW_BATCHES and running == Running(
        running.seed, progress=running.progress
    )
    workers = contextlib.nullcontext(SEQUENTIAL) if is_small else running.workers()
    parts = []
    with running.bar("Futures", count * len(options)) as advance, workers as pool:
        for part in pool.map(_run_task, tasks, holds_gil=True):
            parts.append(part)
            advance(len(part.moves))
    size = len(batches)
    return [
        Futures(prospect, Outcomes.joined(parts[number * size : (number + 1) * size]))
        for number, prospect in enumerate(prospects)
    ]


def _run_task(task: tuple[Prospect, range]) -> Outcomes:
    return run_batch(*task)


def shifts_table(futures: Futures, briefing: Briefing) -> pd.DataFrame:
    """Return each shift's chances, with their margin of error, and its moves and its queue."""
    codes, outcomes = futures.delay_codes, futures.outcomes
    states = futures.prospect.study.states["total_delay"]
    worked = (codes >= 0).sum(axis=0)
    counts = np.array([(codes == code).sum(axis=0) for code in range(len(states))])
    trials = np.where(worked > 0, worked, np.nan)
    moves = np.percentile(outcomes.moves, PERCENTILES, axis=0, method="weibull")
    return briefing.shift_columns().assign(
        worked=worked / len(codes),
        **dict(zip(states, counts / trials, strict=True)),
        margin=_wilson_margin(counts / trials, trials).max(axis=0),
        moves=outcomes.moves.mean(axis=0),
        **{f"moves_{p}": row for p, row in zip(PERCENTILES, moves, strict=True)},
        vessels_waiting=outcomes.vessels_waiting.mean(axis=0),
    )


def _wilson_margin(share: Floats, trials: Floats) -> Floats:
    """Return the distance from a share to the further end of Wilson's confidence interval."""
    pull = special.ndtri((1 + CONFIDENCE) / 2) ** 2 / trials
    half_width = np.sqrt(pull * share * (1 - share) + pull**2 / 4)
    return np.asarray((half_width + pull * np.abs(share - 0.5)) / (1 + pull))


def causes_table(futures: Futures, briefing: Briefing) -> pd.DataFrame:
    """Return the crane hours that each cause is expected to take from each shift."""
    lost = estimate_mean(futures.outcomes.lost_crane_hours, axis=0)
    low, high = lost.interval()
    shifts = briefing.shift_columns().drop(columns="end")
    rows = shifts.merge(pd.DataFrame({"cause": SHIFT_CAUSES}), how="cross")
    rows = rows.assign(crane_hours=lost.mean.ravel(), low=low.clip(0).ravel(), high=high.ravel())
    return rows[rows["cause"].isin(causes_in(futures.prospect.setting))].reset_index(drop=True)


def vessels_table(futures: Futures) -> pd.DataFrame:
    """Return each vessel's percentiles of berthing and departure, and its mean delay by cause."""
    prospect, outcomes = futures
    state, known = prospect.state, prospect.known[: prospect.followed]
    now, alongside = pd.Timestamp(state.time), len(state.alongside)
    status = ["alongside"] * alongside + ["waiting"] * len(state.waiting)
    arrivals = list(prospect.setting.period.times(known["arrival"]))
    arrivals[: len(status)] = [pd.Timestamp(v.arrived or "NaT") for v in state.vessels]
    table = pd.DataFrame(
        {
            "vessel": futures.names,
            "status": status + ["expected"] * (len(known) - len(status)),
            "arrival": pd.DatetimeIndex(arrivals).as_unit("us"),
            "moves_left": known["containers"] + known["loads"],
        }
    )
    berthed = outcomes.berthed_hours.copy()
    berthed[:, :alongside] = [-(prospect.hours_since(v.berthed) or 0) for v in state.alongside]
    for event, hours in (("berthed", berthed), ("departed", outcomes.departed_hours)):
        hours = np.nan_to_num(hours, nan=_NEVER_HOURS)
        quantiles = np.percentile(hours, PERCENTILES, axis=0, method="weibull")
        latest = np.percentile(hours, PERCENTILES, axis=0, method="higher")
        quantiles[np.maximum(quantiles, latest) > 1e6] = np.nan
        for percentile, row in zip(PERCENTILES, quantiles, strict=True):
            table[f"{event}_{percentile}"] = (now + pd.to_timedelta(row, "h")).round("min")
    delays = estimate_mean(outcomes.delay_hours, axis=0).mean
    by_cause = {f"delay_{cause}_hours": delays[:, at] for at, cause in enumerate(CAUSES)}
    return table.assign(delay_hours=delays.sum(axis=1), **by_cause)


def options_table(baseline: Futures, options: Mapping[str, Futures]) -> pd.DataFrame:
    """Return the mean change that each option makes, paired future by future."""
    before, rows = dict(_measures(baseline, baseline)), []
    for name, futures in options.items():
        for key, values in _measures(futures, baseline):
            change = estimate_mean(values - before[key])
            mean = estimate_mean(before[key]).mean
            rows.append((name, *key, *map(float, (mean, change.mean, *change.interval()))))
    columns = ["option", "measure", "vessel", "baseline", "change", "low", "high"]
    return pd.DataFrame(rows, columns=columns)


def _measures(futures: Futures, baseline: Futures) -> Iterator[tuple[tuple[str, str], Floats]]:
    """Yield each measure and its vessel, if it has one, with its value in each future."""
    prospect, outcomes = futures
    period, study = prospect.setting.period, prospect.study
    hour = pd.Timedelta(hours=1)
    # A vessel that has not left when its future ends counts until then.
    departed = np.nan_to_num(outcomes.departed_hours, nan=(period.end - period.start) / hour)
    arrived = (period.times(prospect.known["arrival"][: prospect.followed]) - period.start) / hour
    if prospect.followed:
        yield ("hours_in_port", ""), (departed - arrived.to_numpy()).sum(axis=1)
    yield ("moves", ""), outcomes.moves.sum(axis=1).astype(float)
    # Delay is relative to what a terminal can do, so it does not compare two that differ in that.
    if prospect.setting.reference == baseline.prospect.setting.reference:
        worst = len(study.states["total_delay"]) - 1
        yield ("worst_shifts", ""), (futures.delay_codes == worst).sum(axis=1).astype(float)
    for name in baseline.names:
        yield ("departure_hours", name), departed[:, futures.names.index(name)]


def cautions(futures: Futures) -> list[str]:
    """Return the reasons to distrust these futures, and mention what they did not use of the state."""
    prospect = futures.prospect
    state, settings = prospect.state, prospect.study.timeline
    if not settings.cranes.shared and any(vessel.cranes for vessel in state.alongside):
        notify("the state's cranes: not used, since each berth of the study has cranes of its own")
    if settings.busyness_follows_traffic and "busyness" in state.conditions:
        notify("the state's busyness: not used in the simulation, where it follows the traffic")
    notes = []
    laws = {plan.name: plan.regime.kind.laws.repair.law for plan in prospect.plans}
    repairs = [down for down in state.down if down.cause == "repair" and down.begun]
    overdue = [
        down.unit
        for down in repairs
        if not down.until
        and (prospect.hours_since(down.since) or 0) > laws[down.unit].quantile(1 - _RARE_REPAIR)
    ]
    if overdue:
        notes.append(
            f"The repair of {listing(overdue)} has lasted longer than {1 - _RARE_REPAIR:.0%} of the "
            "study's do, so they say little of when it will end. Say in the state until when it lasts."
        )
    if 0 < settings.repair_crews < len(repairs):
        notes.append(
            f"The state has {len(repairs)} repairs under way, but timeline.repair_crews is "
            f"{settings.repair_crews}, so the last of those without an end wait for a crew."
        )
    if state.closure and not state.closure.until and not settings.closures.per_year:
        notes.append(
            f"The closure has no end, so it is taken to be one of {settings.closures.mean_hours:g} "
            "hours on average, which is assumed. Say in the state until when it lasts."
        )
    if assumed := _not_in_a_state(prospect.study):
        notes.append(f"The futures assume what a state cannot say: {'; '.join(assumed)}.")
    if stranded := np.isnan(futures.outcomes.departed_hours).any(axis=1).mean():
        notes.append(
            f"In {stranded:.1%} of the futures a vessel is still in port {FOLLOWED_DAYS} days after "
            "the last shift. Later times are left empty, and options count its hours only until then."
        )
    return notes


def _not_in_a_state(study: Study) -> list[str]:
    fleets, assumed = study.fleets.values(), []
    if any(fleet.spares.share for fleet in fleets):
        assumed.append("the stores are full, and each unit that is down has its part")
    if study.timeline.power_supply:
        assumed.append("the whole power supply works now")
    if any(fleet.warning.given and fleet.warning.act for fleet in fleets):
        assumed.append("no warning is open")
    elif any(fleet.warning.given for fleet in fleets):
        assumed.append(
            "any warning that is open is unknown, and no unit is likelier to fail for it"
        )
    return assumed
