"""This is the result of fitting distributions to a failure log."""

from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

import pandas as pd

from quaysim.records.failures.likelihood import CONFIDENCE
from quaysim.records.failures.lives import LifeFit
from quaysim.records.failures.log import FailureLog
from quaysim.records.failures.repairs import RepairFit
from quaysim.results.result import Plot, Result


class FittedLog(NamedTuple):
    """This holds a log and its fits that converged, from which the figure is drawn."""

    log: FailureLog
    lives: list[LifeFit]
    repair: RepairFit | None


def _repair_note(repair: RepairFit) -> str:
    """Say which distribution the lines for a study have, if there is anything to say of it."""
    if not (fit := repair.lognormal):
        return repair.note
    note = (
        f"a lognormal distribution fits better than the truncated normal, by {fit.aic_gain:,.1f} "
        f"in AIC, and is in the lines for a study. Half its repairs take under "
        f"{fit.median_hours.value:.3g} hours, and their mean is {fit.mean_hours.value:.3g}"
    )
    if not 0.8 < (average := repair.average_hours.value) / fit.mean_hours.value < 1.25:
        note += (
            f". The log's own average is {average:.3g} hours, which a few long repairs decide; "
            "to keep the log's downtime, take that as mean_hours"
        )
    if fit.zeros:
        note += f". Repairs of no length ({fit.zeros:,}) count as half the shortest other one"
    return note


@dataclass(frozen=True, eq=False)
class FailureFit(Result):
    """This holds the distributions of lives and repairs that were fitted to a failure log.

    Attributes:
        models: A row for each `model`, with `shape`, `scale`, `q`, `loglik`, `aic`, `converged`
            and a `note`. q is the share of age that a repair leaves. A fit that diverges has no
            numbers.
        parameters: A row for each fitted `parameter` of each `model`, with its `estimate` and its
            95% interval from `low` to `high`. The repair times are here as the model ``repair``:
            its `mean_hours` and `sd_hours` are those before truncation at 0, and `average_hours`
            is how long a repair takes. ``lognormal_repair`` is there if it fits them clearly
            better, and is then in the `study_lines`. ``fitted_pm`` is minimal repair, with the
            share of age that PM removes.
        best: The model of lowest AIC, or None if all diverge.
        study_lines: TOML to paste into a study, for the ``base`` and for the ``complete`` model.
            If the log shows what PM does, ``fitted_pm`` has the complete model with that effect.
        time_unit: The unit of the scales, which is the log's own. None if it states none.
        units: The number of units in the log.
        failures: The number of failures that end a life.
        pms: The number of preventive stops.
        repairs: The number of repairs that were timed.
    """

    _kind = "failures"

    models: pd.DataFrame
    parameters: pd.DataFrame
    best: str | None
    study_lines: dict[str, str]
    time_unit: str | None
    units: int
    failures: int
    pms: int
    repairs: int
    _fitted: FittedLog | None = field(default=None, repr=False, kw_only=True)

    @cached_property
    def findings(self) -> list[str]:
        best = f"Best by AIC: {self.best}. q is the share of age that a repair leaves."
        notes = dict(zip(self.models["model"], self.models["note"], strict=True))
        if self._fitted and (repair := self._fitted.repair):
            notes["repair law"] = _repair_note(repair)
        sentences = [f"{model}: {note}." for model, note in notes.items() if note]
        return [best if self.best else "No model of the lives could be fitted.", *sentences]

    def summary(self) -> dict[str, Any]:
        """Return what ``--json`` prints, in which each model has its estimates and intervals."""
        models = self.models.set_index("model").to_dict("index")
        fits: dict[Any, Any] = {model: {**row, "intervals": {}} for model, row in models.items()}
        for model, name, estimate, low, high in self.parameters.itertuples(index=False):
            fits.setdefault(model, {"intervals": {}})[name] = estimate
            fits[model]["intervals"][name] = [low, high]
        summary = super().summary()
        del summary["parameters"]
        return summary | {
            "confidence": CONFIDENCE,
            "models": {model: fits[model] for model in models},
            "fitted_pm": fits.get("fitted_pm"),
            "repair": fits.get("repair"),
            "lognormal_repair": fits.get("lognormal_repair"),
        }

    def _plots(self) -> dict[str, Plot]:
        from quaysim.records.failures import figures  # This loads Matplotlib.

        return {"fit": partial(figures.log_beside_fits, *self._fitted)} if self._fitted else {}
