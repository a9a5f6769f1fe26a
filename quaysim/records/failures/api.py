"""Life and repair laws from a failure log."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from quaysim.base.errors import notify
from quaysim.reading.tables import TableLike
from quaysim.reading.text import PathLike
from quaysim.records.failures.likelihood import CONFIDENCE
from quaysim.records.failures.lives import KIJIMA, MODELS, LifeFit, fit_life
from quaysim.records.failures.log import read_failure_log
from quaysim.records.failures.log.events import FAILURE, PM
from quaysim.records.failures.pm_effect import PmFit, fit_pm, fit_with_study_pm
from quaysim.records.failures.repairs import MIN_REPAIRS, RepairFit, fit_repairs
from quaysim.records.failures.study_lines import study_lines, study_lines_with_pm
from quaysim.records.failures.virtual_age import Spells
from quaysim.results.legacy import prepare_folder, write_figures, write_summary
from quaysim.results.result import Result
from quaysim.results.tables import write_tables
from quaysim.terminal.study.loading import StudyLike, load_study


@dataclass(frozen=True, eq=False)
class FailureFit(Result):
    """The laws fitted to a failure log.

    Attributes:
        models: A row for each `model`, with `shape`, `scale`, `q`, `loglik`, `aic`, `converged`
            and a `note`. q is the share of age that a repair leaves. A fit that diverges has no
            numbers.
        parameters: A row for each fitted `parameter` of each `model`, with its `estimate` and its
            95% interval from `low` to `high`. The repair law is here as the model ``repair``:
            its `mean_hours` and `sd_hours` are those before the cut at zero, and `average_hours`
            is how long a repair takes. ``fitted_pm`` is minimal repair, with the share of age
            that PM removes.
        best: The model of lowest AIC, or None if all diverge.
        study_lines: TOML to paste into a study, for the ``base`` and for the ``complete`` model.
            If the log shows what PM does, ``fitted_pm`` has the complete model with that effect.
        time_unit: The unit of the scales, which is the log's own. None if it states none.
        units: The number of units in the log.
        failures: The number of failures that end a life.
        pms: The number of preventive stops.
        repairs: The number of repairs that were timed.
    """

    models: pd.DataFrame
    parameters: pd.DataFrame
    best: str | None
    study_lines: dict[str, str]
    time_unit: str | None
    units: int
    failures: int
    pms: int
    repairs: int

    def summary(self) -> dict[str, Any]:
        """The document that ``--json`` prints."""
        fitted: dict[str, dict[str, Any]] = {}
        for model, name, estimate, low, high in self.parameters.itertuples(index=False):
            fitted.setdefault(model, {"intervals": {}})[name] = estimate
            fitted[model]["intervals"][name] = [low, high]
        rows = self.models.set_index("model").to_dict("index")
        return {
            **{name: getattr(self, name) for name in ("units", "failures", "pms", "repairs")},
            "time_unit": self.time_unit,
            "confidence": CONFIDENCE,
            "best": self.best,
            "models": {
                model: {**row, **fitted.get(str(model), {"intervals": {}})}
                for model, row in rows.items()
            },
            "fitted_pm": fitted.get("fitted_pm"),
            "repair": fitted.get("repair"),
            "study_lines": self.study_lines,
        }


def fit_failures(
    file: TableLike,
    study: StudyLike = None,
    *,
    out: PathLike | None = None,
    fleet: str | None = None,
) -> FailureFit:
    """Fit Weibull lives under renewal, minimal repair and Kijima I and II, and the repair law.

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
    folder = None if out is None else prepare_folder(out, [file], ["models", "parameters"])
    log = read_failure_log(file, study.input, fleet)
    spells = Spells.of(log)
    lives = {model: fit_life(spells, model) for model in MODELS}
    repair = fit_repairs(log.repairs)
    if repair and repair.note:
        notify(f"{log.source}: repair law: {repair.note}")
    elif len(log.repairs) and not repair:
        notify(f"{log.source}: a repair law needs {MIN_REPAIRS} finished repairs that took time")

    complete, effect = lives["minimal"], study.maintenance.effect
    if effect in KIJIMA:
        complete = fit_with_study_pm(spells, effect, study.maintenance.age_removed)
    lines = {
        "base": study_lines(log, lives["renewal"], repair),
        "complete": study_lines(log, complete, repair),
    }
    if pm := fit_pm(spells, effect):
        lines["fitted_pm"] = study_lines_with_pm(log, pm, repair)
    converged = [life for life in lives.values() if life.converged]
    fit = FailureFit(
        models=pd.DataFrame(map(_row, lives.values())),
        parameters=_parameters(converged, pm, repair),
        best=min(converged, key=lambda life: life.aic).model if converged else None,
        study_lines=lines,
        time_unit=log.time_unit or None,
        units=log.units,
        failures=log.count(FAILURE),
        pms=log.count(PM),
        repairs=len(log.repairs),
        _figures=partial(_figures, log, spells, converged, repair),
    )
    if folder:
        write_tables(folder, {"models": fit.models, "parameters": fit.parameters})
        write_figures(folder, fit)
        write_summary(folder, "failures", study, fit.summary(), {"failures": file})
    return fit


def _figures(*found: Any) -> dict[str, Any]:
    from quaysim.records.failures.figures import fit_figure  # loads matplotlib

    return {"fit": fit_figure(*found)}


def _row(life: LifeFit) -> dict[str, Any]:
    return {
        "model": life.model,
        "shape": life.law.shape if life.converged else math.nan,
        "scale": life.law.scale if life.converged else math.nan,
        "q": life.q,
        "loglik": life.loglik,
        "aic": life.aic,
        "converged": life.converged,
        "note": life.note,
    }


def _parameters(lives: list[LifeFit], pm: PmFit | None, repair: RepairFit | None) -> pd.DataFrame:
    fits = {life.model: life.estimates for life in lives}
    if pm:
        law = {name: pm.life.estimates[name] for name in ("shape", "scale")}
        shares = {f"age_removed_{level}".rstrip("_"): it for level, it in pm.age_removed.items()}
        fits["fitted_pm"] = law | shares
    if repair:
        names = ("mean_hours", "sd_hours", "average_hours")
        fits["repair"] = {name: getattr(repair, name) for name in names}
    rows = [(model, name, *found) for model, fit in fits.items() for name, found in fit.items()]
    return pd.DataFrame(rows, columns=["model", "parameter", "estimate", "low", "high"])
