"""Particle swarm minimisation with adaptive inertia and neighbourhoods.

The steps are those of Szpytko and Salgado Duarte (2021). The constants are assumed.
"""

from collections.abc import Callable

import numpy as np

from quaysim.base.arrays import Floats

PULL = 1.49  # towards a particle's own best place, and towards its neighbours'
INERTIA = (0.1, 0.7)  # above about 0.8 a swarm scatters, and stalls before its inertia can fall
MIN_NEIGHBOURS = 0.25  # as a share of the swarm
STALL_STEPS = 20
MIN_GAIN = 0.001
MAX_STEPS = 150


def minimise(
    cost: Callable[[Floats], Floats], places: Floats, rng: np.random.Generator
) -> tuple[Floats, float]:
    """The best place found in the unit cube, and its cost.

    Args:
        cost: The cost of each row of an array of places.
        places: Where the particles start, a row each.
        rng: The source of the swarm's own random numbers.
    """
    size = len(places)
    velocities = rng.uniform(-1, 1, places.shape)
    best_places, best_costs = places.copy(), cost(places)
    history = [best_costs.min()]
    fewest = max(1, int(MIN_NEIGHBOURS * size))
    neighbours, inertia, stalls = fewest, INERTIA[1], 0

    while len(history) <= MAX_STEPS and not _stalled(history):
        # A particle's own lot is the largest, so it is never among its neighbours.
        circles = (rng.random((size, size)) + np.eye(size)).argsort(axis=1)[:, :neighbours]
        leaders = circles[np.arange(size), best_costs[circles].argmin(axis=1)]
        own, social = PULL * rng.random((2, *places.shape))
        velocities *= inertia
        velocities += own * (best_places - places) + social * (best_places[leaders] - places)
        places = places + velocities
        velocities[(places < 0) | (places > 1)] = 0
        places = places.clip(0, 1)

        costs = cost(places)
        better = costs < best_costs
        best_places[better], best_costs[better] = places[better], costs[better]
        if best_costs.min() < history[-1]:
            stalls, neighbours = max(stalls - 1, 0), fewest
            inertia *= 2 if stalls < 2 else 0.5 if stalls > 5 else 1
            inertia = min(max(inertia, INERTIA[0]), INERTIA[1])
        else:
            stalls, neighbours = stalls + 1, min(neighbours + fewest, size - 1)
        history.append(best_costs.min())
    return best_places[best_costs.argmin()], float(history[-1])


def _stalled(history: list[float]) -> bool:
    if len(history) <= STALL_STEPS:
        return False
    return history[-1 - STALL_STEPS] - history[-1] <= MIN_GAIN * abs(history[-1])
