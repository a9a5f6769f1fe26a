"""These public functions fit a study to a move log, and judge a study by one."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from quaysim.base.errors import InputError, check_count, notify
from quaysim.base.public import public
from quaysim.reading.tables import TableLike
from quaysim.reading.text import PathLike
from quaysim.records.moves import findings, fit, provenance, validation
from quaysim.records.moves.circumstances import Records
from quaysim.records.moves.direct import operator_rates
from quaysim.records.moves.excerpt import STRETCH_HOURS, Excerpt, excerpt_of
from quaysim.records.moves.log import MoveLog, read_moves
from quaysim.records.moves.replay import Replay
from quaysim.records.moves.result import MoveFit, Validation
from quaysim.records.moves.traffic import check_timeline
from quaysim.records.outages import read_outages
from quaysim.results.folder import result_folder
from quaysim.results.provenance import Origin, origin_of
from quaysim.results.result import save_in
from quaysim.runtime.replications import run_batches
from quaysim.runtime.running import Running
from quaysim.sim.engines import Engine
from quaysim.terminal.study.loading import StudyLike
from quaysim.terminal.study.schema import Study
from quaysim.terminal.weather import read_weather

MAX_REPLAYS = 10_000
#: A log with work in no more clock hours than this is a single shift.
LONGEST_SHIFT_HOURS = 16
_MOVES_PER_BATCH = 50_000


@public
def fit_moves(
    file: TableLike | Sequence[TableLike],
    study: StudyLike = None,
    *,
    outages: TableLike | None = None,
    weather: TableLike | None = None,
    undisturbed: bool | None = None,
    out: PathLike | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    progress: bool = False,
) -> MoveFit:
    """Fit a terminal's fleets, rates and travel times to its move history.

    Args:
        file: A log with a row for each move, as Navis N4 exports it or as `timeline` writes it.
            It may be a list of several files.
        study: The study to start from. It gives all that the records cannot tell.
        outages: The units' stops in the same time, each with its start and its end.
        weather: A record of the same time.
        undisturbed: If true, nothing is taken to have slowed the work but what `timeline.given`
            names. If false, what no record shows is taken as the study has it. By default it is
            true only for a single shift that comes without `outages` and `weather`.
        out: A folder for the fitted study.toml and the tables; None writes nothing.

    The other arguments are those of `simulate`.

    Raises:
        InputError: The log cannot be read or has too few moves, or `out` holds a study of your own.
    """
    running = Running(seed=seed, jobs=jobs, progress=progress)
    study = running.study(study)
    inputs = _inputs(file, outages, weather)
    with result_folder(out, inputs.values(), ["rates", "values"]) as folder:
        if folder:
            folder.refuse_users_study()
        records = _read(file, outages, weather, study)
        whole = _replay_of(records, study, undisturbed)
        excerpt = _excerpt(whole, records.log, fit.MOST_MOVES)
        with running.bar("Fitting", fit.STAGES) as advance, running.workers() as pool:
            fitted = fit.fit_study(whole, excerpt, records.log.source, pool, advance)
            check = check_timeline(records, fitted.study, pool) if whole.records else None
        hashes = _hashes_of_logs(origin_of(study, **inputs))
        study = provenance.after_fit(fitted, records, whole, check, hashes)
        result = MoveFit(
            study=study,
            moves=records.log.moves,
            rates=operator_rates(records.log.boxes),
            values=fitted.values,
            measures=fitted.measures,
            misfit=fitted.misfit,
            timeline_check=check._asdict() if check else None,
            notes=list(findings.of_fit(whole, fitted, check)),
            _origin=origin_of(study, **inputs),
        )
        save_in(folder, result)
    return result


@public
def validate(
    file: TableLike | Sequence[TableLike],
    study: StudyLike = None,
    *,
    outages: TableLike | None = None,
    weather: TableLike | None = None,
    undisturbed: bool | None = None,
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
        outages: As for `fit_moves`, and so are `weather` and `undisturbed`.
        out: A folder for the report, its figures and the tables; None writes nothing.
        replications: How many times to simulate; by default 200, or fewer for a long log.

    The other arguments are those of `simulate`.
    """
    running = Running(seed=seed, engine=engine, jobs=jobs, progress=progress)
    study = running.study(study)
    if replications is not None:
        check_count("replications", replications, 20, MAX_REPLAYS)
    inputs = _inputs(file, outages, weather)
    with result_folder(out, inputs.values(), ["measures", "distributions", "queues"]) as folder:
        records = _read(file, outages, weather, study)
        log, whole = records.log, _replay_of(records, study, undisturbed)
        replay = replace(whole, excerpt=_excerpt(whole, log, validation.MOST_MOVES))
        count = replications or int(np.clip(4_000_000 / replay.real.size, 40, 200))
        with running.bar("Replaying", count) as advance, running.workers() as pool:
            batches = run_batches(
                pool,
                partial(validation.tally_replays, engine=engine),
                cases=[replay],
                numbers=range(count),
                batch_size=max(_MOVES_PER_BATCH // replay.real.size, 1),
                progress=advance,
                holds_gil=engine == "simpy",
            )
            comparisons = validation.compare(replay, [tally for _, tally in batches])
            check = check_timeline(records, study, pool) if replay.records else None
        measures, queues = validation.distances(comparisons), validation.legs_by_queue(comparisons)
        if measures["ks"].isna().all():
            raise InputError(
                f"{log.source}: has too few moves in a row by one unit to measure anything"
            )
        measures["fitted"] = measures["measure"].isin(fit.fitted_measures(replay.real))
        hashes = _hashes_of_logs(origin_of(study, **inputs))
        study = provenance.after_validation(measures, records, replay, check, hashes)
        result = Validation(
            replications=count,
            measures=measures,
            distributions=validation.distributions(comparisons),
            queues=queues,
            findings=list(findings.of_validation(replay, measures, queues, check)),
            study=study,
            timeline_check=check._asdict() if check else None,
            _roster=replay.roster,
            _circumstances=findings.circumstances(replay),
            _log_description=findings.describe(records),
            _origin=origin_of(study, **inputs),
        )
        save_in(folder, result)
    return result


def _inputs(
    file: TableLike | Sequence[TableLike], outages: TableLike | None, weather: TableLike | None
) -> dict[str, TableLike | None]:
    """Return the inputs by their roles, in which further logs are `moves_2` and so on."""
    logs = [file] if isinstance(file, str | os.PathLike | pd.DataFrame) else list(file)
    roles = {f"moves_{n}" if n > 1 else "moves": log for n, log in enumerate(logs, 1)}
    return {**roles, "outages": outages, "weather": weather}


def _hashes_of_logs(origin: Origin) -> tuple[str, ...]:
    return tuple(sha for role, sha in origin.inputs_sha256.items() if role.startswith("moves"))


def _read(
    file: TableLike | Sequence[TableLike],
    outages: TableLike | None,
    weather: TableLike | None,
    study: Study,
) -> Records:
    """Read the files on the clock of the move log."""
    log, options = read_moves(file, study.input), study.input
    clock = log.timebase.clock if log.timebase.knows_zone else None
    return Records(
        log,
        None if outages is None else read_outages(outages, options, log.timebase, log.work),
        None if weather is None else read_weather(weather, options, clock, shares_place=True),
    )


def _replay_of(records: Records, study: Study, undisturbed: bool | None) -> Replay:
    """Prepare the replay of a whole log, and mention what it leaves out of the records and the study."""
    excerpt = excerpt_of(records.log.boxes)
    has_others = records.outages is not None or records.weather is not None
    if undisturbed and has_others:
        raise InputError(
            "--undisturbed: found beside --outages or --weather, expected either a log that nothing "
            "disturbed or the records of what did"
        )
    if undisturbed is None:
        undisturbed = not has_others and len(excerpt.log_hours) <= LONGEST_SHIFT_HOURS
    records.check_weather(study, excerpt.log_hours)
    if any(fleet.groups for fleet in study.fleets.values()):
        notify(
            "a replay takes all units of a fleet as alike, so the study's groups are not used in it"
        )
    return Replay(excerpt, study, None if undisturbed else records)


def _excerpt(whole: Replay, log: MoveLog, most_moves: int) -> Excerpt:
    """Return the part of a log that is replayed, and say so if that is not all."""
    if whole.real.size <= most_moves:
        return whole.excerpt
    excerpt = excerpt_of(log.boxes, most_moves)
    if excerpt.boxes.size < whole.real.size:
        notify(
            f"{log.source}: {excerpt.boxes.size:,} of its {log.boxes.size:,} moves are replayed, in "
            f"stretches of {STRETCH_HOURS} hours from all over its span"
        )
    return excerpt
