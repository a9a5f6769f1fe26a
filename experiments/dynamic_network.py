"""How good is the dynamic network beside gradient boosting and the simulation?

    python -m experiments.dynamic_network skill     [STUDY] [--seed N] [--years N]
    python -m experiments.dynamic_network states    [STUDY] [--seed N] [--futures N]
    python -m experiments.dynamic_network intervals [STUDY] [--seed N] [--years N]

The network is fitted on the study's own seed, and is judged on timelines of `--seed`.
With `--cache DIR`, whatever has been simulated is kept there for the next run.
"""

import argparse
import datetime
import hashlib
from functools import partial
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

from quaysim.forecasting.dynamic import fitting
from quaysim.forecasting.dynamic.backtest import backtest, scores_of
from quaysim.forecasting.dynamic.history import read_history
from quaysim.forecasting.dynamic.outlook import outlook
from quaysim.runtime.running import Running
from quaysim.sim.clock import ticks
from quaysim.sim.timeline.estimates import ratio_interval
from quaysim.sim.timeline.future import Outcomes, run_batch
from quaysim.sim.timeline.prospect import BATCH, Prospect
from quaysim.sim.timeline.replication import replicate
from quaysim.sim.timeline.run import Run
from quaysim.sim.timeline.setting import setting_of
from quaysim.sim.timeline.snapshot import state_of
from quaysim.terminal import nodes
from quaysim.terminal.shifts import shift_edges
from quaysim.terminal.state import load_state
from quaysim.terminal.study.loading import load_study

BLOCK_SHIFTS = 42


class Lab:
    """A lab has the study, its network, and the simulations that they are judged on."""

    def __init__(self, options):
        self.options, self.study = options, load_study(options.study)
        running = Running(jobs=options.jobs)
        shifts = self.kept("fit", lambda: fitting.simulated_shifts(self.study, running)[0])
        self.network = fitting.fitted_to(shifts, self.study, {})

    def kept(self, name, simulate):
        if not self.options.cache:
            return simulate()
        key = hashlib.sha256(f"{self.study.to_toml()}{name}".encode()).hexdigest()[:16]
        if not (path := self.options.cache / f"{key}.joblib").exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            joblib.dump(simulate(), path)
        return joblib.load(path)

    def timeline(self, seed, years):
        def simulate():
            parts = {"shifts": [], "windows": []}
            setting = setting_of(load_study(self.study, {"run.seed": seed}), years)
            replicate(setting, 1, lambda name, rows: parts[name].append(rows), ["shifts"])
            return pd.concat(parts["shifts"], ignore_index=True)

        return self.kept(f"timeline {seed} {years}", simulate)


def skill(lab):
    """Score the network and gradient boosting, which learns from as many years of the same nodes."""
    from sklearn.ensemble import HistGradientBoostingClassifier

    seed, years = lab.options.seed, lab.options.years
    tables = lab.timeline(seed + 1000, fitting.DEFAULT_YEARS), lab.timeline(seed, years)
    taught, fresh = (read_history(table, lab.network, lab.study) for table in tables)
    forecasts = backtest(fresh, ahead=2).forecasts
    worst = lab.network.delay_states[-1]

    def features(history, table, ahead, kind):
        """Each row has what was known `ahead` shifts earlier, and whether its own shift is by day."""
        states = lab.network.states
        known = pd.DataFrame(
            {n: pd.Categorical(history.seen[n], states[n]).codes for n in taught.seen}
        )
        if kind == "last delay":
            return known[["total_delay"]].shift(ahead)
        if kind == "numbers":
            known = known.join(table.select_dtypes("number").drop(columns="block").add_suffix("_n"))
        return known.shift(ahead).assign(by_day=known.get("shift", 0))

    for ahead in (1, 2):
        worked = [(table["worked_share"] > 0) & (table.index >= ahead) for table in tables]
        happened = [
            (table["total_delay"] == worst)[rows]
            for table, rows in zip(tables, worked, strict=True)
        ]
        ours = forecasts[forecasts["ahead"] == ahead].set_index("start")[worst]
        chances = {"network": ours[tables[1]["start"][worked[1]]].to_numpy()}
        for kind in ("nodes", "numbers", "last delay"):
            model = HistGradientBoostingClassifier(
                learning_rate=0.05,
                max_iter=400,
                max_leaf_nodes=12,
                early_stopping=True,
                random_state=0,
            )
            model.fit(features(taught, tables[0], ahead, kind)[worked[0]], happened[0])
            rows = features(fresh, tables[1], ahead, kind)[worked[1]]
            chances[f"boosting on {kind}"] = model.predict_proba(rows)[:, 1]
        seen, block = happened[1].astype(float), happened[1].index // BLOCK_SHIFTS

        def by_block(chance, seen=seen, block=block):
            return ((chance - seen) ** 2).groupby(block).sum().to_numpy()[None]

        base = by_block(seen.mean())
        print(f"{ahead} ahead, {len(seen):,} shifts")
        for name, chance in chances.items():
            ratio, low, high = ratio_interval(by_block(chance), base)
            print(f"  {name:24} skill {1 - ratio:.3f} ({1 - high:.3f} to {1 - low:.3f})")
        gains = [base - by_block(chances[name]) for name in ("network", "boosting on nodes")]
        print(
            "  network / boosting on nodes {:.3f} ({:.3f} to {:.3f})".format(
                *ratio_interval(*gains)
            )
        )


def met_states(study, seed):
    """Stop a timeline at twenty random moments."""
    run = Run(setting_of(load_study(study, {"run.seed": seed}), 1))
    for hours in np.sort(np.random.default_rng(seed).uniform(200, 8700, 20)):
        run.site.run(ticks(round(hours * 4) / 4))
        run.site.loop.take_moves()
        yield load_state(state_of(run), study)


def made_up_states(study, seed):
    """Make twenty states as a person would write them, with more trouble than is usual."""
    rng = np.random.default_rng(seed)
    for _ in range(20):
        now = datetime.datetime(2025, 1, 1) + datetime.timedelta(hours=8 * int(rng.integers(1000)))

        def stop(fleet, now=now):
            hours = datetime.timedelta(hours=int(rng.integers(1, 20)))
            return {
                "fleet": fleet,
                **[{}, {"since": now - hours}, {"until": now + hours}][rng.integers(3)],
            }

        def vessels(count):
            return [{"containers": int(rng.integers(100, 1600))} for _ in range(count)]

        alongside = int(rng.integers(1, study.timeline.berths + 1))
        known = [node for node in (*nodes.WEATHER, "busyness", "storage") if rng.random() < 0.6]
        state = {
            "time": now,
            "conditions": {node: str(rng.choice(nodes.STATES[node])) for node in known},
            "down": [
                stop(fleet) for fleet in nodes.FLEETS for _ in range(rng.choice([0, 0, 1, 1, 2]))
            ],
            "alongside": vessels(alongside),
            "waiting": vessels(int(rng.integers(4)) if alongside == study.timeline.berths else 0),
        }
        yield load_state(state, study)


def listed(make, study, seed):
    return list(make(study, seed))


def states(lab):
    """Set the network's chances for the next three shifts beside those of simulated futures."""
    study, futures, seed = lab.study, lab.options.futures, lab.options.seed
    limits = study.limits["total_delay"]

    def simulated(state, number):
        prospect = Prospect(load_study(study, {"run.seed": 100 * seed + number}), state, 3)
        batches = (range(first, first + BATCH) for first in range(0, futures, BATCH))
        return Outcomes.joined(run_batch(prospect, batch) for batch in batches).delay[:, :3]

    for name, make in (("met in a timeline", met_states), ("made up", made_up_states)):
        gaps, noise, idle = [], [], []
        for number, state in enumerate(
            lab.kept(f"{name} {seed}", partial(listed, make, study, seed))
        ):
            delay = lab.kept(
                f"{state!r} {seed} {number} {futures}", partial(simulated, state, number)
            )
            counts = np.array(
                [
                    np.bincount(nodes.cut(d[~np.isnan(d)], limits), minlength=len(limits) + 1)
                    for d in delay.T
                ]
            )
            worked = counts.sum(axis=1, keepdims=True)
            shares = counts / np.where(worked >= 30, worked, np.nan)
            edges = shift_edges(study, pd.Timestamp(state.time), 3)
            table = outlook(lab.network, study, edges, state=state).table().iloc[:3]
            gaps.append(table[list(lab.network.delay_states)].to_numpy() - shares)
            noise.append(np.sqrt(2 / np.pi * shares * (1 - shares) / np.maximum(worked, 1)))
            idle.append(table["worked"].to_numpy() - worked[:, 0] / futures)
            if lab.options.each:
                print(
                    state.time,
                    state.situation,
                    *state.given.values(),
                    shares[:, -1].round(2),
                    gaps[-1][:, -1].round(2),
                )
        worst = np.abs(gaps)[..., -1]
        error = np.nanmean(worst, axis=1).std(ddof=1) / np.sqrt(len(worst))
        print(
            f"{name}: chances differ by {np.nanmean(np.abs(gaps)):.3f} on average, of which sampling "
            f"would give {np.nanmean(noise):.3f}\n"
            f"  high delay: {np.nanmean(worst):.3f} (standard error {error:.3f}), by shift "
            f"{np.nanmean(worst, axis=0).round(3)}, at most {np.nanmax(worst):.2f}\n"
            f"  the chance of any work: {np.abs(idle).mean():.3f}"
        )


def intervals(lab):
    """Count how often the skill's interval from a short history covers that of all the years."""
    history = read_history(
        lab.timeline(lab.options.seed, lab.options.years), lab.network, lab.study
    )
    whole = backtest(history, ahead=1)
    cases = pd.DataFrame({"network": whole.forecasts[whole.worst], "ahead": 1, "last_shift": 0.0})
    cases["happened"] = (whole.observed == whole.worst).where(whole.observed.notna()).astype(float)
    truth = whole.scores["skill"][0]
    for length in (90, 270, 1095):
        parts = (
            cases[first : first + length] for first in range(0, len(cases) - length + 1, length)
        )
        rows = pd.DataFrame(
            [scores_of(part.assign(number=range(length)), 8.0).iloc[0] for part in parts]
        )
        covered = ((rows["skill_low"] <= truth) & (truth <= rows["skill_high"])).mean()
        width = (rows["skill_high"] - rows["skill_low"]).median()
        print(
            f"{length} shifts: {covered:.0%} of {len(rows)} intervals cover {truth:.3f}; width {width:.2f}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["skill", "states", "intervals"])
    parser.add_argument("study", nargs="?")
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--years", type=float, default=10)
    parser.add_argument("--futures", type=int, default=1000)
    parser.add_argument("--each", action="store_true", help="print every state")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--cache", type=Path)
    options = parser.parse_args()
    {"skill": skill, "states": states, "intervals": intervals}[options.part](Lab(options))
