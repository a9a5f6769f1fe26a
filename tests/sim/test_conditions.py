"""A new root node leaves the seeded states of all other nodes as they were."""

import numpy as np
import pandas as pd
import pytest

from quaysim.sim import streams
from quaysim.sim.clock import ticks
from quaysim.sim.conditions import draw_conditions
from quaysim.sim.timeline.diary import Period, draw_diary
from quaysim.terminal import nodes
from tests.terminals import study


def of_windows(terminal):
    return draw_conditions(terminal, streams.children(np.uint64(1), 0, 2000), {})[0]


def of_a_timeline(terminal):
    return draw_diary(terminal, Period(pd.Timestamp("2025-01-01"), ticks(80_000)), None).codes


@pytest.mark.parametrize("draw", [of_windows, of_a_timeline])
def test_a_new_root_changes_no_other_node(monkeypatch, draw):
    terminal = study()
    before = draw(terminal)
    swell = {"swell": ("low", "high")}
    monkeypatch.setattr(nodes, "ROOTS", swell | nodes.ROOTS)
    monkeypatch.setattr(nodes, "STATES", swell | nodes.STATES)
    monkeypatch.setattr(nodes, "WEATHER", ("swell", *nodes.WEATHER))
    priors = {"swell": {"low": 0.5, "high": 0.5}} | terminal.priors
    after = draw(terminal.model_copy(update={"priors": priors}))

    assert after["swell"].mean() == pytest.approx(0.5, abs=0.05)
    assert "qc_operators" in before
    for node, states in before.items():
        np.testing.assert_array_equal(after[node], states, err_msg=node)
        if states.std():
            assert abs(np.corrcoef(after["swell"], states)[0, 1]) < 0.1, node
