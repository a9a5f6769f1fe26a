"""Cuts that are found in the windows, at quantiles or by clustering, and not fixed in advance."""

from quaysim.runtime.windows import collect
from quaysim.runtime.workers import Pool
from quaysim.sim.windows.simulator import Draw, Simulator
from quaysim.terminal import nodes
from quaysim.terminal.cuts import find_cuts
from quaysim.terminal.study.schema import Study
from quaysim.terminal.windows import value_column

_PILOT_WINDOWS = 10_000


def with_found_cuts(study: Study, pool: Pool) -> Study:
    """Settle cuts that are to be found, on a pilot run, so that no window depends on the others."""
    if study.cuts.method == "fixed":
        return study
    (pilot,) = collect(pool, Simulator(study), [Draw("cuts")], _PILOT_WINDOWS)
    weight = pilot["weight"].to_numpy()
    values = {node: pilot[value_column(node)].to_numpy() for node in nodes.DELAYS}
    return study.with_cuts({n: find_cuts(study.cuts, n, values[n], weight) for n in values})
