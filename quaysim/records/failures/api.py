"""This public function fits the distributions of lives and repairs to a failure log."""

import math

import pandas as pd

from quaysim.base.errors import notify
from quaysim.base.public import public
from quaysim.reading.tables import TableLike
from quaysim.reading.text import PathLike
from quaysim.records.failures import lives
from quaysim.records.failures.likelihood import Estimate
from quaysim.records.failures.lives import LifeFit
from quaysim.records.failures.log import read_failure_log
from quaysim.records.failures.log.events import FAILURE, PM
from quaysim.records.failures.repairs import MIN_REPAIRS, RepairFit, fit_repairs
from quaysim.records.failures.result import FailureFit, FittedLog
from quaysim.records.failures.study_lines import study_lines, study_lines_with_pm
from quaysim.records.failures.virtual_age import Spells
from quaysim.results.folder import result_folder
from quaysim.results.provenance import origin_of
from quaysim.results.result import save_in
from quaysim.terminal.study.loading import StudyLike, load_study


@public
def fit_failures(
    file: TableLike,
    study: StudyLike = None,
    *,
    out: PathLike | None = None,
    fleet: str | None = None,
) -> FailureFit:
    """Fit Weibull lives under renewal, minimal repair and Kijima I and II, and the repair times.

    Args:
        file: A log with the columns `unit`, `time` (cumulative up time) and `event` (failure, pm
            or end); or with `start` and `end` timestamps in place of `time`, or beside it. Or a
            list of lives, each failed or censored. Rows may have a `count` and an `entry` age.
        study: Its `input` table says how to read the log, and its `maintenance` table decides
            what the lines for the complete model assume of PM.
        out: A folder for the tables, the figure and `summary.json`. By default nothing is written.
        fleet: The fleet to fit, if the log has several. In a log without a `fleet` column, the
            study's table that the lines are for: qc, ht or yc.

    Raises:
        InputError: The log cannot be read, mixes fleets, or has fewer than three failures.
    """
    study = load_study(study)
    with result_folder(out, [file], ["models", "parameters"]) as folder:
        log = read_failure_log(file, study.input, fleet)
        spells, effect = Spells.of(log), study.maintenance.effect
        fits = {model: lives.fit_life(spells, model) for model in lives.MODELS}
        converged = [fit for fit in fits.values() if fit.converged]
        repair = fit_repairs(log.repairs)
        if len(log.repairs) and not repair:
            notify(
                f"{log.source}: a repair law needs {MIN_REPAIRS} finished repairs that took time"
            )

        complete = fits["minimal"]
        if effect in lives.KIJIMA:
            complete = lives.fit_life_given_pm(spells, effect, study.maintenance.age_removed)
        lines = {
            "base": study_lines(log, fits["renewal"], repair),
            "complete": study_lines(log, complete, repair),
        }
        if with_pm := lives.fit_pm(spells, effect):
            lines["fitted_pm"] = study_lines_with_pm(log, with_pm, repair)
        result = FailureFit(
            models=pd.DataFrame(map(_model_row, fits.values())),
            parameters=_parameters(converged, with_pm, repair),
            best=min(converged, key=lambda fit: fit.aic).model if converged else None,
            study_lines=lines,
            time_unit=log.time_unit or None,
            units=log.units,
            failures=log.count(FAILURE),
            pms=log.count(PM),
            repairs=len(log.repairs),
            _fitted=FittedLog(log, converged, repair),
            _origin=origin_of(study, failures=file),
        )
        save_in(folder, result)
    return result


def _model_row(fit: LifeFit) -> dict[str, object]:
    """Return a model's row of the table `FailureFit.models`."""
    shape, scale = (fit.law.shape, fit.law.scale) if fit.converged else (math.nan, math.nan)
    others = {name: getattr(fit, name) for name in ("q", "loglik", "aic", "converged", "note")}
    return {"model": fit.model, "shape": shape, "scale": scale, **others}


def _parameters(fits: list[LifeFit], pm: LifeFit | None, repair: RepairFit | None) -> pd.DataFrame:
    """Return the table `FailureFit.parameters`."""
    rows = [(fit.model, name, *value) for fit in fits for name, value in fit.estimates.items()]
    if pm:
        rows += [("fitted_pm", name, *pm.estimates[name]) for name in ("shape", "scale")]
        for level, share in pm.age_removed.items():
            rows.append(("fitted_pm", f"age_removed_{level}".rstrip("_"), *share))
    if repair:
        for name in ("mean_hours", "sd_hours", "average_hours"):
            hours: Estimate = getattr(repair, name)
            rows.append(("repair", name, *hours))
        for name in ("mean_hours", "sd_hours", "median_hours") if repair.lognormal else ():
            fitted: Estimate = getattr(repair.lognormal, name)
            rows.append(("lognormal_repair", name, *fitted))
    return pd.DataFrame(rows, columns=["model", "parameter", "estimate", "low", "high"])
