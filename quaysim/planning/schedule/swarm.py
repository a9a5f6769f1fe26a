"""A particle swarm with adaptive inertia and neighbourhoods minimises a cost.

The steps are those of Szpytko and Salgado Duarte (2021). The constants are assumed.
"""

from collections.abc import Callable

import numpy as np

from quaysim.base.arrays import Floats

#: This is a function that gives the cost of each row of an array of positions.
Cost = Callable[[Floats], Floats]

#: This is the pull towards a particle's best position, and towards the best of its neighbours.
ACCELERATION = 1.49
#: Above an inertia of about 0.8 a swarm scatters, and stalls before its inertia can fall.
MIN_INERTIA, MAX_INERTIA = 0.1, 0.7
MIN_NEIGHBOUR_SHARE = 0.25
STALL_STEPS = 20
MIN_GAIN = 0.001
MAX_STEPS = 150


def minimise(cost: Cost, positions: Floats, rng: np.random.Generator) -> tuple[Floats, float]:
    """Return the best position found in the unit cube, and its cost.

    Args:
        cost: What to minimise.
        positions: Where the particles start, a row each.
        rng: The source of the swarm's random numbers.
    """
    size = len(positions)
    velocities = rng.uniform(-1, 1, positions.shape)
    best_positions, best_costs = positions.copy(), cost(positions)
    history = [best_costs.min()]
    min_neighbours = max(1, int(MIN_NEIGHBOUR_SHARE * size))
    neighbours, inertia, stalls = min_neighbours, MAX_INERTIA, 0

    for _ in range(MAX_STEPS):
        # A particle's random number for itself is the largest, so it is never among its neighbours.
        neighbourhoods = (rng.random((size, size)) + np.eye(size)).argsort(axis=1)[:, :neighbours]
        leaders = neighbourhoods[np.arange(size), best_costs[neighbourhoods].argmin(axis=1)]
        cognitive, social = ACCELERATION * rng.random((2, *positions.shape))
        velocities *= inertia
        to_own_best, to_leader = best_positions - positions, best_positions[leaders] - positions
        velocities += cognitive * to_own_best + social * to_leader
        positions = positions + velocities
        velocities[(positions < 0) | (positions > 1)] = 0
        positions = positions.clip(0, 1)

        costs = cost(positions)
        better = costs < best_costs
        best_positions[better], best_costs[better] = positions[better], costs[better]
        if best_costs.min() < history[-1]:
            stalls, neighbours = max(stalls - 1, 0), min_neighbours
            inertia *= 2 if stalls < 2 else 0.5 if stalls > 5 else 1
            inertia = min(max(inertia, MIN_INERTIA), MAX_INERTIA)
        else:
            stalls, neighbours = stalls + 1, min(neighbours + min_neighbours, size - 1)
        history.append(best_costs.min())
        gain = history[-1 - STALL_STEPS] - history[-1] if len(history) > STALL_STEPS else np.inf
        if gain <= MIN_GAIN * abs(history[-1]):
            break
    return best_positions[best_costs.argmin()], float(history[-1])
