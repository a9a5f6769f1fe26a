"""The share of age that PM removes, as a study takes it: under minimal repair, and by level."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from quaysim.records.failures.likelihood import Estimate
from quaysim.records.failures.lives import (
    KIJIMA,
    LifeFit,
    fit_life_and_pm,
    fit_life_given_pm,
    pm_parameter,
)
from quaysim.records.failures.virtual_age import Spells
from quaysim.terminal.nodes import PM_LEVELS

#: A timeline's planned stop has the effect of a major PM.
_AS_IN_A_STUDY = {"planned": "major"}


@dataclass(frozen=True, eq=False)
class PmFit:
    life: LifeFit
    #: By the log's level. The level is empty if all PM was taken as one kind.
    age_removed: dict[str, Estimate]


def fit_with_study_pm(spells: Spells, effect: str, age_removed: Mapping[str, float]) -> LifeFit:
    """The life, if each PM removes the share of age that a study says."""
    alike = {level: age_removed[own] for level, own in _AS_IN_A_STUDY.items()}
    return fit_life_given_pm(spells, effect, {**age_removed, **alike})


def fit_pm(spells: Spells, effect: str) -> PmFit | None:
    """Under the study's `effect` if that is Kijima's, and else under the likelier of his types.

    None if no unit runs on after a PM, or the fit diverges.
    """
    if not spells.runs_after(spells.action > 0):
        return None
    if not set(spells.levels) & set(PM_LEVELS):
        spells = dataclasses.replace(spells, action=np.minimum(spells.action, 1), levels=("",))
    fits = [fit_life_and_pm(spells, model) for model in ([effect] if effect in KIJIMA else KIJIMA)]
    life = max((fit for fit in fits if fit.converged), key=lambda fit: fit.loglik, default=None)
    if life is None:
        return None
    left = {level: life.estimates[pm_parameter(level)] for level in spells.levels}
    removed = {level: Estimate(1 - q.value, 1 - q.high, 1 - q.low) for level, q in left.items()}
    return PmFit(life, removed)
