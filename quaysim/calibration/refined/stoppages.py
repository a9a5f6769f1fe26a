"""A refined network also learns from windows in which only some fleets have no operators.

A terminal that is left alone loses its operators only in a strike, and then in all fleets at once.
So its windows cannot tell what an intervention on one fleet's operators would do.
"""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd

from quaysim.calibration.observations import Observations
from quaysim.runtime.windows import collect
from quaysim.runtime.workers import Pool
from quaysim.sim.windows.simulator import Draw, Simulator
from quaysim.terminal.interventions import OPERATORS
from quaysim.terminal.nodes import TIME_OF_YEAR

#: Each set of stopped fleets gets one window for so many that are fitted on.
_FITTED_WINDOWS_PER_STOPPAGE = 200
#: A stoppage weighs so little that it decides only the rows which ordinary windows hardly reach.
_WEIGHT = 0.05


def stoppage_windows(pool: Pool, simulator: Simulator) -> Observations | None:
    """Simulate windows with one or two fleets' operators set low, if the model has operators."""
    study = simulator.study
    count = study.run.windows // _FITTED_WINDOWS_PER_STOPPAGE
    if not count or study.network.model != "complete":
        return None
    draws = [
        Draw(f"stoppage/{stopped}", {"strike": "no"}, do=dict.fromkeys(stopped, "low"))
        for size in (1, 2)
        for stopped in itertools.combinations(OPERATORS, size)
    ]
    draws = [replace(draw, readings=study.audit.readings) for draw in draws]
    windows = pd.concat(collect(pool, simulator, draws, count), ignore_index=True)
    observed = Observations.of(windows.assign(weight=_WEIGHT), study.states)
    moments = np.concatenate([simulator.moments(draw, count) for draw in draws])
    return replace(observed, values={**observed.values, TIME_OF_YEAR: moments})


def joined(first: Observations, second: Observations) -> Observations:
    """Return two sets of independent windows as one, with the nodes and values that both have."""
    return Observations(
        first.states,
        {n: np.append(first.codes[n], second.codes[n]) for n in first.codes if n in second.codes},
        np.append(first.weight, second.weight),
        values={
            n: np.append(first.values[n], second.values[n])
            for n in first.values
            if n in second.values
        },
    )
