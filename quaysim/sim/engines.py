"""The two engines. They give the same results, so the choice is only one of speed and of trust."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from quaysim.sim.fast import engine as engine_fast
from quaysim.sim.model import engine as engine_simpy
from quaysim.sim.script import Ledger, Loop, Moves, Script

Engine = Literal["fast", "simpy"]


class Ways(NamedTuple):
    """How an engine can be run."""

    play: Callable[[Script], Ledger]
    record: Callable[[Script], list[Moves]]
    loop: type[Loop]


ENGINES: dict[str, Ways] = {
    "fast": Ways(engine_fast.play, engine_fast.record, engine_fast.Loop),
    "simpy": Ways(engine_simpy.play, engine_simpy.record, engine_simpy.Loop),
}
