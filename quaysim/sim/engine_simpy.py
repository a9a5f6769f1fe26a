"""Play windows on the SimPy terminal."""

import math

import numpy as np
import simpy

from quaysim.sim.script import QC, Activity, Ledger, Pace, Script
from quaysim.sim.terminal import Berth, Terminal
from quaysim.sim.units import Steps, Turn


def set_up(script: Script, window: int) -> Terminal:
    """The terminal at the start of a window's warm-up, with its stops to come."""
    env = simpy.Environment()
    counts = script.counts.tolist()
    berths = [Berth(env, containers=math.inf)] * counts[QC]
    pace = Pace(*script.paces[window].tolist())
    terminal = Terminal(env, counts, script.spreads, script.keys[window], pace, berths)
    switches = script.switches[script.offsets[window] : script.offsets[window + 1]]
    env.process(_switch(terminal, switches.tolist()))
    return terminal


def _switch(terminal: Terminal, switches: list[list[int]]) -> Steps[None]:
    env, after_all_work = terminal.env, len(terminal.units)
    for tick, number, cause, change in switches:
        yield Turn(env, tick - int(env.now), after_all_work)
        unit = terminal.units[number]
        (unit.stop if change > 0 else unit.resume)(Activity(cause))


def play(script: Script) -> Ledger:
    time = np.zeros((len(script.keys), 3, len(Activity)), dtype=np.int64)
    moves = np.zeros(len(script.keys), dtype=np.int64)
    for window in range(len(script.keys)):
        terminal = set_up(script, window)
        if script.opens:
            terminal.env.run(until=script.opens)
        time_before, stacked_before = terminal.time, terminal.stacked
        terminal.env.run(until=script.closes)
        time[window], moves[window] = terminal.time - time_before, terminal.stacked - stacked_before
    return Ledger(time, moves)
