"""Fit a study to a move log, and judge a study by one."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from quaysim.base.errors import InputError, notify
from quaysim.reading.tables import TableLike
from quaysim.reading.text import PathLike
from quaysim.records.moves import fit, study_text, validation
from quaysim.records.moves.direct import Value, operator_rates
from quaysim.records.moves.log import MoveLog, read_moves
from quaysim.records.moves.replay import Replay
from quaysim.records.moves.report import figures, findings, write_validation
from quaysim.records.moves.roster import condensed
from quaysim.results.legacy import claim_study, prepare_folder, write_figures, write_summary
from quaysim.results.result import Result, attributes
from quaysim.results.tables import write_tables
from quaysim.runtime.running import Running, check_count
from quaysim.sim.engines import Engine
from quaysim.terminal.study.loading import StudyLike, load_study
from quaysim.terminal.study.schema import Study

MAX_REPLAYS = 10_000
_MOVES_AT_ONCE = 50_000


@dataclass(frozen=True, eq=False)
class MoveFit(Result):
    """The result of `quaysim.fit_moves`.

    Attributes:
        study: The fitted study. Its `experiment.ranges` has the ranges.
        moves: How many the log has: `discharge`, `load` and `landside`.
        rates: By `rate`, its `value` and `unit`, and its `denominator` with what that is `over`.
        values: By study `key`, its `value`; its `source`, which is measured, fitted or assumed; its
            range from `low` to `high`; and a `note`.
        measures: Those of `validate` that the fit used.
        misfit: About 1 if the log differs from the fitted replays only by chance.
        notes: What the log cannot tell.
    """

    study: Study = field(repr=False)
    moves: dict[str, int]
    rates: pd.DataFrame
    values: pd.DataFrame
    measures: list[str]
    misfit: float
    notes: list[str]

    def summary(self) -> dict[str, Any]:
        """The document that ``--json`` prints."""
        return {name: value for name, value in attributes(self).items() if name != "study"} | {
            "rates": self.rates.set_index("rate").to_dict("index"),
            "values": self.values.set_index("key").to_dict("index"),
        }


@dataclass(frozen=True, eq=False)
class Validation(Result):
    """The result of `quaysim.validate`. A band holds 95% of the replays.

    Attributes:
        replications: How many times the log's period was simulated.
        measures: By `measure`: its count `n`, `real_mean`, and `simulated_mean` with its band from
            `simulated_low` to `simulated_high`; the Kolmogorov-Smirnov distance `ks`, and
            `ks_chance`, which 95% of the replays themselves stay within; and whether it is `fitted`,
            which means that `fit_moves` would use it.
        distributions: By `measure` and `value`, its share: `real`, and `simulated` with its band.
        queues: The mean minutes from quay to stack, by the vehicles `ahead` for the same yard crane.
        findings: The same in sentences.
    """

    replications: int
    measures: pd.DataFrame
    distributions: pd.DataFrame = field(repr=False)
    queues: pd.DataFrame
    findings: list[str]

    def summary(self) -> dict[str, Any]:
        """The document that ``--json`` prints."""
        return {
            "replications": self.replications,
            "measures": self.measures.set_index("measure").to_dict("index"),
            "queues": self.queues,
            "findings": self.findings,
        }


def fit_moves(
    file: TableLike,
    study: StudyLike = None,
    *,
    out: PathLike | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    progress: bool = False,
) -> MoveFit:
    """Fit a terminal's fleets, rates and travel times to its move history.

    Args:
        file: A log with a row for each move, as Navis N4 exports it or as `timeline` writes it.
        study: The study to start from. It gives all that the log cannot tell.
        out: A folder for the fitted study.toml and the tables; None writes nothing.

    The other arguments are those of `simulate`.

    Raises:
        InputError: The log cannot be read, or has too few moves.
    """
    running = Running(seed, "fast", jobs, None, progress)
    study = running.study(study)
    folder = None if out is None else prepare_folder(out, [file], ["rates", "values"])
    if folder is not None:
        claim_study(folder)
    log = read_moves(file, study.input)
    replay = _replay(log, study, fit.MOST_MOVES, "fitted")
    with running.bar("Fitting", fit.STAGES) as advance, running.workers() as pool:
        found = fit.fit(replay, log.source, pool.map, advance)
    values = list(map(_rounded, found.values))
    fitted = fit.with_values(study, values)
    ranges = {v.key: (v.low, v.high) for v in values if not math.isnan(v.low)}
    berths = min(fitted.timeline.berths, fitted.qc.count)
    result = MoveFit(
        load_study(fitted, {"experiment.ranges": ranges, "timeline.berths": berths}),
        log.moves,
        operator_rates(log.boxes),
        pd.DataFrame(values),
        found.measures,
        found.misfit,
        list(fit.limits(replay.real, found)),
    )
    if folder is not None:
        write_tables(folder, {"rates": result.rates, "values": result.values})
        text = study_text.fitted(result.study, values)
        write_summary(folder, "moves", result.study, result.summary(), {"moves": file}, text)
    return result


def validate(
    file: TableLike,
    study: StudyLike = None,
    *,
    out: PathLike | None = None,
    replications: int | None = None,
    seed: int | None = None,
    engine: Engine = "fast",
    jobs: int | None = None,
    progress: bool = False,
) -> Validation:
    """Simulate a log's period, given only who was on duty when, and set the two side by side.

    Args:
        file: A move log, as for `fit_moves`. One that the study was not fitted to is the real test.
        study: The study to judge. The log's roster takes the place of its fleets' counts.
        out: A folder for the report, its figures and the tables; None writes nothing.
        replications: How many times to simulate; by default 200, or fewer for a long log.

    The other arguments are those of `simulate`.
    """
    running = Running(seed, engine, jobs, None, progress)
    study = running.study(study)
    if replications is not None:
        check_count("replications", replications, 20, MAX_REPLAYS)
    folder = (
        None
        if out is None
        else prepare_folder(out, [file], ["measures", "distributions", "queues"])
    )
    log = read_moves(file, study.input)
    replay = _replay(log, study, validation.MOST_MOVES, "replayed")
    count = replications or int(np.clip(4_000_000 / replay.real.size, 40, 200))
    step = max(_MOVES_AT_ONCE // replay.real.size, 1)
    batches = [range(at, min(at + step, count)) for at in range(0, count, step)]
    with running.bar("Replaying", count) as advance, running.workers() as pool:
        parts, task = [], validation.Replays(replay, engine)
        for batch, part in zip(
            batches, pool.map(task, batches, holds_gil=engine == "simpy"), strict=True
        ):
            parts.append(part)
            advance(len(batch))
    tallies = validation.tally(replay, replay.real, 1), validation.joined(parts)
    measures, queues = validation.distances(*tallies), validation.legs_by_queue(*tallies)
    if measures["ks"].isna().all():
        raise InputError(
            f"{log.source}: has too few moves in a row by one unit to measure anything"
        )
    measures["fitted"] = measures["measure"].isin(fit.fitted_measures(replay.real))
    sentences = findings(measures, queues, replay.real.clock)
    shares = validation.distributions(*tallies)
    drawn = partial(figures, replay.roster, measures, shares, queues)
    result = Validation(count, measures, shares, queues, sentences, _figures=drawn)
    if folder is not None:
        write_validation(folder, log, study, write_figures(folder, result), **attributes(result))
        write_summary(folder, "validation", study, result.summary(), {"moves": file})
    return result


def _replay(log: MoveLog, study: Study, most: int, done: str) -> Replay:
    if log.boxes.size > most:
        notify(f"{log.source}: only the first {most:,} of its {log.boxes.size:,} moves are {done}")
    if any(fleet.groups for fleet in study.fleets.values()):
        notify(
            "a replay takes all units of a fleet as alike, so the study's groups are not used in it"
        )
    return Replay(condensed(log.boxes, most), study)


def _rounded(value: Value) -> Value:
    """To three digits."""
    if not isinstance(value.value, float):
        return value
    middle, low, high = (round(float(f"{n:.3g}"), 4) for n in (value.value, value.low, value.high))
    return value._replace(value=middle, low=low, high=high)
