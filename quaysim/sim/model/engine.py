"""This engine runs the SimPy terminal, either through a script or step by step."""

import dataclasses
import operator

import numpy as np

from quaysim.base.arrays import Floats, Ints
from quaysim.sim.model.equipment import equipped_terminal
from quaysim.sim.model.terminal import Container, Terminal
from quaysim.sim.model.units import AT_ONCE, Steps, Turn
from quaysim.sim.script import (
    MOVE,
    NONE,
    PACE,
    TASK,
    Kind,
    Ledger,
    Moves,
    Pace,
    Plant,
    Script,
    task_work,
)

_AFTER_ALL_WORK = 2**20


def set_up(script: Script, window: int) -> Terminal:
    """Return the terminal at the start of a window's warm-up, with its stops to come."""
    pace = Pace(*script.paces[window].tolist())
    terminal = equipped_terminal(script.plant, script.keys[window], pace, script.aboard)
    switches = script.switches[script.offsets[window] : script.offsets[window + 1]]
    terminal.env.process(_follow(terminal, switches.tolist(), script.paces))
    return terminal


def _follow(terminal: Terminal, switches: list[list[int]], paces: Floats) -> Steps[None]:
    for tick, who, cause, change in switches:
        yield Turn(terminal.env, tick - int(terminal.env.now), _AFTER_ALL_WORK)
        if cause == TASK:
            yield from terminal.moor(who, 0, *task_work(change))
        elif cause == PACE:
            terminal.pace = Pace(*paces[change].tolist())
        else:
            terminal.switch(who, cause, change)


def play(script: Script) -> Ledger:
    """Return what happened in each window after its warm-up."""
    ledger = Ledger.empty(len(script.keys))
    first_units = script.plant.counts.cumsum() - script.plant.counts
    for window in range(len(script.keys)):
        terminal = set_up(script, window)
        if script.opens:
            terminal.env.run(until=script.opens)
        before, terminal.moved = terminal.time, dict.fromkeys(Kind, 0)
        terminal.env.run(until=script.closes)
        ledger.time[window] = np.add.reduceat(terminal.time - before, first_units)
        ledger.moves[window] = terminal.moved[Kind.DISCHARGE] + terminal.moved[Kind.LOAD]
    return ledger


def record(script: Script) -> list[Moves]:
    """Return each run's moves, in the order in which they ended."""
    logs = []
    for window in range(len(script.keys)):
        terminal, log = set_up(script, window), list[Container]()
        terminal.on_set_down = log.append
        terminal.env.run(until=script.closes)
        logs.append(_as_moves(log))
    return logs


def _as_moves(log: list[Container]) -> Moves:
    as_row = operator.attrgetter(*(field.name for field in dataclasses.fields(Container)))
    return np.array(list(map(as_row, log)), dtype=MOVE)


class SimpyLoop:
    """This is the `quaysim.sim.script.Loop` of the SimPy terminal."""

    def __init__(self, plant: Plant, key: np.uint64) -> None:
        self.now = 0
        self._terminal = equipped_terminal(plant, key, Pace(0, 0, 0, 0, 0))
        self._env = self._terminal.env
        self._log: list[Container] = []
        self._terminal.on_set_down = self._log.append
        self._settle()

    def advance(self, until: int) -> int:
        end, finished = Turn(self._env, until - self.now, _AFTER_ALL_WORK), self._terminal.finished
        while not (finished or end.processed):
            self._env.step()
        self._settle()
        self.now = int(self._env.now)
        return finished.pop().number if finished else NONE

    def switch(self, unit: int, cause: int, change: int) -> None:
        self._terminal.switch(unit, cause, change)
        self._settle()

    def moor(self, berth: int, call: int, discharge: int, loads: int, slowness: float = 1) -> None:
        steps = self._terminal.moor(berth, call, discharge, loads, slowness)
        self._env.run(self._env.process(steps))

    def assign(self, crane: int, berth: int) -> None:
        self._env.run(self._env.process(self._terminal.assign(crane, berth)))

    def work_left(self, berth: int) -> tuple[int, int]:
        work = self._terminal.berths[berth]
        return work.to_discharge + work.to_load, work.inbound

    def holds_discharge(self, crane: int) -> bool:
        return any(box.kind == Kind.DISCHARGE for box in self._terminal.units[crane].boxes)

    def set_pace(self, pace: Pace) -> None:
        self._terminal.pace = pace

    def time(self) -> Ints:
        return self._terminal.time

    def moved(self) -> tuple[int, int]:
        return self._terminal.moved[Kind.DISCHARGE], self._terminal.moved[Kind.LOAD]

    def take_moves(self) -> Moves:
        moves = _as_moves(self._log)
        self._log.clear()
        return moves

    def _settle(self) -> None:
        """Let everything happen that has been set off at this tick."""
        self._env.run(Turn(self._env, 0, AT_ONCE))
