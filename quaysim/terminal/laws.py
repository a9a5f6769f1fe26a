"""These are the probability distributions of lives, repairs and handling times."""

import functools
import math
import statistics
from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy  # which loads `special` only on use
from numpy.typing import ArrayLike

from quaysim.base.arrays import Floats

_FURTHEST_SDS = 30  # Beyond this, the normal tail is too small for floating point.


@dataclass(frozen=True)
class Weibull:
    """A Weibull distribution describes a life, in the unit of its scale."""

    shape: float
    scale: float

    @property
    def mean(self) -> float:
        return self.scale * math.gamma(1 + 1 / self.shape)

    def cumulative_hazard(self, age: ArrayLike) -> Floats:
        """Return the cumulative hazard, which is the expected failures under minimal repair."""
        return np.asarray((np.asarray(age, dtype=float) / self.scale) ** self.shape)

    def hazard(self, age: ArrayLike) -> Floats:
        relative = np.asarray(age, dtype=float) / self.scale
        return np.asarray(self.shape / self.scale * relative ** (self.shape - 1))

    def survival(self, age: ArrayLike) -> Floats:
        return np.exp(-self.cumulative_hazard(age))

    def quantile(self, p: ArrayLike) -> Floats:
        return np.asarray(self.scale * (-np.log1p(-np.asarray(p, dtype=float))) ** (1 / self.shape))

    def residual_quantile(self, p: ArrayLike) -> Floats:
        """Return quantiles of the life that is left at a random moment after many renewals."""
        hazard = scipy.special.gammaincinv(1 / self.shape, np.asarray(p, dtype=float))
        return np.asarray(self.scale * hazard ** (1 / self.shape))


@dataclass(frozen=True)
class TruncatedNormal:
    """This normal distribution is cut off at 0. Its parameters are those before the cut."""

    location: float
    sd: float

    @property
    def mean(self) -> float:
        if self.sd == 0:
            return self.location
        z = self.location / self.sd
        density = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        return self.location + self.sd * density / float(scipy.special.ndtr(z))

    def quantile(self, p: ArrayLike) -> Floats:
        p = np.asarray(p, dtype=float)
        if self.sd == 0:
            return np.full_like(p, self.location)
        kept = scipy.special.ndtr(self.location / self.sd)
        return np.asarray(
            np.maximum(self.location - self.sd * scipy.special.ndtri((1 - p) * kept), 0.0)
        )

    def residual_quantile(self, p: ArrayLike) -> Floats:
        """Return quantiles of the time that is left at a random moment during a repair."""
        survival = np.linspace(1, 1e-9, 20_001)
        time = np.concatenate([[0.0], self.quantile(1 - survival)])
        heights = np.concatenate([[1.0], (survival[1:] + survival[:-1]) / 2])
        area = np.concatenate([[0.0], np.cumsum(heights * np.diff(time))])
        return np.asarray(np.interp(np.asarray(p, dtype=float), area / area[-1], time))

    def remaining_quantile(self, p: ArrayLike, elapsed: float) -> Floats:
        """Return quantiles of the time that is left of a repair that has lasted so long."""
        location = max(self.location - elapsed, -_FURTHEST_SDS * self.sd)
        return TruncatedNormal(location, self.sd).quantile(p)

    def nodes(self, count: int = 4000) -> Floats:
        """Return equally likely times, over which a mean approximates an expectation."""
        return _nodes(self, count)


@functools.lru_cache(maxsize=64)
def _nodes(law: TruncatedNormal, count: int) -> Floats:
    """Compute the nodes without SciPy, which would take a quarter of a query's time to load."""
    if law.sd == 0:
        return np.full(count, float(law.location))
    whole = statistics.NormalDist(law.location, law.sd)
    cut = whole.cdf(0)
    return np.array([whole.inv_cdf(cut + (1 - cut) * (at + 0.5) / count) for at in range(count)])


@dataclass(frozen=True)
class Lognormal:
    """A lognormal distribution has many short times and a few long ones. Its `sd` is above 0."""

    mean: float
    sd: float

    @property
    def log_sd(self) -> float:
        return math.sqrt(math.log1p((self.sd / self.mean) ** 2))

    @property
    def median(self) -> float:
        return self.mean * math.exp(-(self.log_sd**2) / 2)

    def quantile(self, p: ArrayLike) -> Floats:
        z = scipy.special.ndtri(np.asarray(p, dtype=float))
        return np.asarray(self.median * np.exp(self.log_sd * z))

    def residual_quantile(self, p: ArrayLike) -> Floats:
        """Return quantiles of the time that is left at a random moment during a repair."""
        z = np.linspace(-8, 8 + self.log_sd, 20_001)
        time = self.median * np.exp(self.log_sd * z)
        # This is the area under the survival function up to each time, over the mean.
        area = time / self.mean * scipy.special.ndtr(-z) + scipy.special.ndtr(z - self.log_sd)
        return np.asarray(np.interp(np.asarray(p, float), np.append(0, area), np.append(0, time)))

    def remaining_quantile(self, p: ArrayLike, elapsed: float) -> Floats:
        """Return quantiles of the time that is left of a repair that has lasted so long."""
        if elapsed <= 0:
            return self.quantile(p)
        log_survival = scipy.special.log_ndtr(math.log(self.median / elapsed) / self.log_sd)
        z = -scipy.special.ndtri_exp(log_survival + np.log1p(-np.asarray(p, dtype=float)))
        return np.asarray(np.maximum(self.median * np.exp(self.log_sd * z) - elapsed, 0.0))

    def nodes(self, count: int = 4000) -> Floats:
        """Return the mean time in each of some equal shares. Their middles would miss the long tail."""
        edges = scipy.special.ndtri(np.linspace(0, 1, count + 1))
        return np.asarray(self.mean * count * np.diff(scipy.special.ndtr(edges - self.log_sd)))


RepairLaw = TruncatedNormal | Lognormal


@dataclass(frozen=True)
class Spread:
    """A spread is the distribution of a handling or travel time. A `cv` of 0 makes it constant."""

    cv: float
    family: Literal["lognormal", "gamma"] = "lognormal"
    mean: float = 1.0

    def quantile(self, p: ArrayLike) -> Floats:
        p = np.asarray(p, dtype=float)
        if self.cv < 1e-6:
            return np.full_like(p, self.mean)
        if self.family == "gamma":
            return np.asarray(self.mean * self.cv**2 * scipy.special.gammaincinv(self.cv**-2, p))
        sigma = math.sqrt(math.log1p(self.cv**2))
        return np.asarray(self.mean * np.exp(sigma * scipy.special.ndtri(p) - sigma**2 / 2))
