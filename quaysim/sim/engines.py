"""The two engines give the same results, so the choice is only one of speed and of trust."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from quaysim.sim.fast import engine as engine_fast
from quaysim.sim.model import engine as engine_simpy
from quaysim.sim.script import Ledger, Loop, Moves, Script

Engine = Literal["fast", "simpy"]


class EngineFunctions(NamedTuple):
    """An engine can play a script for its ledger, record its moves, or run step by step."""

    play: Callable[[Script], Ledger]
    record: Callable[[Script], list[Moves]]
    loop: type[Loop]


ENGINES: dict[str, EngineFunctions] = {
    "fast": EngineFunctions(engine_fast.play, engine_fast.record, engine_fast.FastLoop),
    "simpy": EngineFunctions(engine_simpy.play, engine_simpy.record, engine_simpy.SimpyLoop),
}
