"""This is the study's table for the weather. It says how wind, rain and visibility go together."""

import functools
from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
from pydantic import field_validator

from quaysim.base.arrays import Floats
from quaysim.reading.names import match
from quaysim.reading.section import Section
from quaysim.terminal.nodes import STATES, WEATHER
from quaysim.terminal.study.values import NonNegative

#: This table has a share by the state of the wind, then of the rain, and then of the visibility.
JointShares = dict[str, dict[str, dict[str, NonNegative]]]

SHAPE = tuple(len(STATES[node]) for node in WEATHER)
#: So much of the weather is taken as independent, so that no evidence becomes impossible.
_INDEPENDENT_SHARE = 1e-4
_LEAST_PRIOR = 1e-12


class WeatherSettings(Section):
    record: Literal["replay", "draw"]
    together: JointShares

    @field_validator("together")
    @classmethod
    def _states(cls, shares: JointShares) -> JointShares:
        if shares and not _array(shares).any():
            raise ValueError("found only zeros, expected the shares that `fit weather` prints")
        return joint_shares(_array(shares)) if shares else {}

    def joint(self, priors: Mapping[str, Mapping[str, float]]) -> Floats | None:
        """Return the joint shares, scaled so that each variable has its prior. The axes are `WEATHER`."""
        if not self.together:
            return None
        margins = tuple(tuple(priors[node].values()) for node in WEATHER)
        return _raked(tuple(_array(self.together).flat), margins).copy()


def joint_shares(shares: Floats) -> JointShares:
    """Return an array with an axis for each variable as the table of a study."""
    winds, rains, visibilities = (STATES[node] for node in WEATHER)
    return {
        wind: {
            rain: dict(zip(visibilities, row, strict=True))
            for rain, row in zip(rains, rows, strict=True)
        }
        for wind, rows in zip(winds, shares.tolist(), strict=True)
    }


def _array(shares: JointShares) -> Floats:
    """Return the table as an array, in which a combination that is left out has 0."""
    array = np.zeros(SHAPE)
    for wind, by_rain in shares.items():
        for rain, by_visibility in by_rain.items():
            for visibility, share in by_visibility.items():
                index = (
                    STATES[node].index(match(state, STATES[node], f"state of {node}"))
                    for node, state in zip(WEATHER, (wind, rain, visibility), strict=True)
                )
                array[tuple(index)] = share
    return array


def conditional(joint: Floats, node: str, parents: Sequence[str]) -> Floats:
    """Return one variable's chances, with an axis for each of the others that is known."""
    family = [WEATHER.index(member) for member in (*parents, node)]
    others = [axis for axis in range(len(WEATHER)) if axis not in family]
    shares = joint.transpose(*others, *family).sum(axis=tuple(range(len(others))))
    return np.asarray(shares / shares.sum(axis=-1, keepdims=True))


def _margin(joint: Floats, axis: int) -> Floats:
    """Return the shares of one variable, in a shape that broadcasts against the joint ones."""
    return np.asarray(joint.sum(tuple({*range(joint.ndim)} - {axis}), keepdims=True))


@functools.lru_cache(maxsize=64)
def _raked(shares: tuple[float, ...], priors: tuple[tuple[float, ...], ...]) -> Floats:
    """Fit the margins by iterative proportional fitting, which keeps every odds ratio."""
    joint = np.reshape(shares, SHAPE) / sum(shares)
    wind, rain, visibility = (np.maximum(_margin(joint, axis), 1e-3) for axis in range(3))
    joint += _INDEPENDENT_SHARE * wind * rain * visibility
    for _ in range(10_000):
        before = joint
        for axis, prior in enumerate(priors):
            present = _margin(joint, axis)
            joint = joint * np.maximum(prior, _LEAST_PRIOR).reshape(present.shape) / present
        if np.allclose(joint, before, rtol=1e-10, atol=0):
            break
    return np.asarray(joint)
