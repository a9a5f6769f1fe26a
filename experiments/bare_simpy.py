"""The yardstick of the benchmarks: the default terminal as a SimPy tutorial would write it.

It has no failures, weather, staffing or ledger, so it is about as fast as SimPy can be here.
"""

import math
import random

import simpy


def moves_in(hours: float, seed: int = 1) -> int:
    env, rng = simpy.Environment(), random.Random(seed)
    quay, yard = simpy.Resource(env, 4), simpy.Resource(env, 8)
    moves = 0

    def taking(mean: float, cv: float) -> simpy.Timeout:
        sigma = math.sqrt(math.log1p(cv * cv))
        return env.timeout(mean * rng.lognormvariate(-sigma * sigma / 2, sigma))

    def vehicle():
        nonlocal moves
        while True:
            with quay.request() as crane:
                yield crane
                yield taking(1 / 28, 0.25)
            yield taking(3 / 60, 0.2)
            with yard.request() as crane:
                yield crane
                yield taking(1 / 25, 0.25)
            moves += 1
            yield taking(2.5 / 60, 0.2)

    for _ in range(20):
        env.process(vehicle())
    env.run(hours)
    return moves
