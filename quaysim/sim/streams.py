"""Random numbers are looked up by key and index, so that using one changes no other.

A stream is a 64-bit key, and its n-th number is a hash of the key and n (SplitMix64; Steele, Lea
and Flood 2014). Each window, and each unit within it, has streams of its own. So a window does not
depend on which windows were simulated before it, the two engines see the same numbers, and two
maintenance plans can be compared on common random numbers.
"""

import hashlib
import itertools
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from quaysim.base.arrays import Floats
from quaysim.base.compiled import compiled, inlined

Keys = NDArray[np.uint64]

# A window has a stream for each of these purposes. The last four are further split by unit.
CONDITIONS, MOMENT, LIVES, REPAIRS, WORK, CHOICES = range(6)

CELLS = 2048
_UNIFORM = np.linspace(0, 1, CELLS + 1)
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def root_key(seed: int, purpose: str) -> np.uint64:
    """Return a run's key. Runs for different purposes, such as fit and test, share no numbers."""
    digest = hashlib.blake2b(f"{seed}/{purpose}".encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


@inlined
def child(key: np.uint64, index: int) -> np.uint64:
    """Return the key of a stream's substream."""
    z = np.uint64(key) + np.uint64(index + 1) * _GOLDEN
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def uniform(key: np.uint64, index: int) -> float:
    """Return a stream's number at `index`, which is strictly between 0 and 1."""
    return (float(np.int64(child(key, index) >> np.uint64(12))) + 0.5) * 2.0**-52


@compiled
def children(key: np.uint64, start: int, stop: int) -> Keys:
    """Return the keys of the substreams from `start` up to `stop`."""
    return np.array([child(key, index) for index in range(start, stop)], dtype=np.uint64)


@compiled
def uniforms(keys: Keys, stream: int, count: int) -> Floats:
    """Return the first `count` numbers of one substream of each key."""
    numbers = np.empty((len(keys), count))
    for row in range(len(keys)):
        key = child(keys[row], stream)
        for index in range(count):
            numbers[row, index] = uniform(key, index)
    return numbers


@inlined
def draw(tables: Floats, row: int, u: float) -> float:
    """Return the quantile at `u` of the distribution in one row of `tables`."""
    position = u * CELLS
    cell = np.uint64(position)
    below = tables[row, cell]
    return float(below + (position - cell) * (tables[row, cell + np.uint64(1)] - below))


@compiled
def _draws(tables: Floats, row: int, key: np.uint64, start: int, stop: int) -> Floats:
    return np.array([draw(tables, row, uniform(key, index)) for index in range(start, stop)])


def stream(key: np.uint64, *path: int, table: Floats = _UNIFORM) -> Iterator[float]:
    """Iterate in Python over a substream's uniform numbers, or its draws from a quantile table."""
    for index in path:
        key = np.uint64(child(key, index))
    blocks = (
        _draws(table[None], 0, key, start, start + 256).tolist()
        for start in itertools.count(0, 256)
    )
    return itertools.chain.from_iterable(blocks)


def quantile_table(quantile: Callable[[Floats], Floats], mean: float | None = None) -> Floats:
    """Tabulate a distribution's quantiles for linear interpolation, so that a draw is one look-up.

    The two end cells of an unbounded distribution cannot be straight, so each is given its right
    mean. If `mean` is given, what little the other cells add to the mean is then scaled away.
    """
    table = np.empty(CELLS + 1)
    table[1:-1] = quantile(np.arange(1, CELLS) / CELLS)
    within = (np.arange(1000) + 0.5) / 1000 / CELLS
    table[0] = max(2 * quantile(within).mean() - table[1], 0.0)
    table[-1] = 2 * quantile(1 - within).mean() - table[-2]
    if np.ptp(table) < 1e-12 * table[1]:  # A constant time stays exactly constant.
        return np.full_like(table, table[1])
    return table if mean is None else table * (mean / np.trapezoid(table, dx=1 / CELLS))
