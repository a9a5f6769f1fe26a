"""These public functions fit a study to a move log, and judge a study by one."""

from functools import partial

import numpy as np

from quaysim.base.errors import InputError, check_count, notify
from quaysim.base.public import public
from quaysim.reading.tables import TableLike
from quaysim.reading.text import PathLike
from quaysim.records.moves import findings, fit, validation
from quaysim.records.moves.direct import operator_rates
from quaysim.records.moves.log import MoveLog, read_moves
from quaysim.records.moves.replay import Replay
from quaysim.records.moves.result import MoveFit, Validation
from quaysim.records.moves.roster import condensed
from quaysim.results.folder import result_folder
from quaysim.results.provenance import origin_of
from quaysim.results.result import save_in
from quaysim.runtime.replications import run_batches
from quaysim.runtime.running import Running
from quaysim.sim.engines import Engine
from quaysim.terminal.study.loading import StudyLike
from quaysim.terminal.study.schema import Study

MAX_REPLAYS = 10_000
_MOVES_PER_BATCH = 50_000


@public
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
        InputError: The log cannot be read or has too few moves, or `out` holds a study of your own.
    """
    running = Running(seed=seed, jobs=jobs, progress=progress)
    study = running.study(study)
    with result_folder(out, [file], ["rates", "values"]) as folder:
        if folder:
            folder.refuse_users_study()
        log = read_moves(file, study.input)
        replay = _replay_of(log, study, fit.MOST_MOVES, verb="fitted")
        with running.bar("Fitting", fit.STAGES) as advance, running.workers() as pool:
            fitted = fit.fit_study(replay, log.source, pool, advance)
        result = MoveFit(
            study=fitted.study,
            moves=log.moves,
            rates=operator_rates(log.boxes),
            values=fitted.values,
            measures=fitted.measures,
            misfit=fitted.misfit,
            notes=list(findings.of_fit(replay.real, fitted)),
            _origin=origin_of(fitted.study, moves=file),
        )
        save_in(folder, result)
    return result


@public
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
    running = Running(seed=seed, engine=engine, jobs=jobs, progress=progress)
    study = running.study(study)
    if replications is not None:
        check_count("replications", replications, 20, MAX_REPLAYS)
    with result_folder(out, [file], ["measures", "distributions", "queues"]) as folder:
        log = read_moves(file, study.input)
        replay = _replay_of(log, study, validation.MOST_MOVES, verb="replayed")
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
        measures, queues = validation.distances(comparisons), validation.legs_by_queue(comparisons)
        if measures["ks"].isna().all():
            raise InputError(
                f"{log.source}: has too few moves in a row by one unit to measure anything"
            )
        measures["fitted"] = measures["measure"].isin(fit.fitted_measures(replay.real))
        result = Validation(
            replications=count,
            measures=measures,
            distributions=validation.distributions(comparisons),
            queues=queues,
            findings=list(findings.of_validation(replay.real, measures, queues)),
            _roster=replay.roster,
            _log_description=findings.describe(log),
            _origin=origin_of(study, moves=file),
        )
        save_in(folder, result)
    return result


def _replay_of(log: MoveLog, study: Study, most_moves: int, verb: str) -> Replay:
    """Prepare the replay of a log, and mention what it leaves out of the log and of the study."""
    if (size := log.boxes.size) > most_moves:
        notify(f"{log.source}: only the first {most_moves:,} of its {size:,} moves are {verb}")
    if any(fleet.groups for fleet in study.fleets.values()):
        notify(
            "a replay takes all units of a fleet as alike, so the study's groups are not used in it"
        )
    return Replay(condensed(log.boxes, most_moves), study)
