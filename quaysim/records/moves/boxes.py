"""Real and simulated moves are held in one form, which has only what a log can know of them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from quaysim.base.arrays import Ints
from quaysim.sim.clock import MINUTE
from quaysim.sim.rates import quay_ticks
from quaysim.sim.script import NONE, Kind, Moves

#: These fields say which unit of each fleet handled a container.
UNIT_FIELDS = ("crane", "vehicle", "yard_crane")


class Boxes(NamedTuple):
    """This has a row for each move, with `NONE` for what is not known. Units and calls are numbered.

    Attributes:
        run: The number of the replay, or 0 in a real log.
        at_quay: The tick at which the container was put on its vehicle there, or stowed aboard.
        at_stack: The tick at which it was stacked, or fetched from the stack.
    """

    run: Ints
    kind: Ints
    call: Ints
    crane: Ints
    vehicle: Ints
    yard_crane: Ints
    at_quay: Ints
    at_stack: Ints

    @property
    def size(self) -> int:
        return len(self.kind)

    def where(self, chosen: Any) -> "Boxes":
        rows = np.arange(self.size)[chosen]  # Taking rows is far quicker than masking each column.
        return Boxes(*(column.take(rows) for column in self))

    def of_kind(self, kind: Kind) -> "Boxes":
        return self.where(self.kind == kind)

    def known_share(self, field: str) -> float:
        """Return the share of the vessels' moves for which a field is known."""
        values = getattr(self, field)[self.kind != Kind.LANDSIDE]
        return float((values != NONE).mean()) if len(values) else 0.0

    @property
    def time_field(self) -> str:
        """Cranes and vehicles are followed by the time at the quay, unless few moves have that."""
        enough = min(self.known_share("at_stack"), 0.5)
        return "at_quay" if self.known_share("at_quay") >= enough else "at_stack"

    def minutes(self, time_field: str) -> Ints:
        """Return times rounded down to the minute, as terminals log them. `NONE` stays as it is."""
        return np.asarray(getattr(self, time_field) // MINUTE)


def as_logged(runs: Sequence[Moves], real: Boxes) -> Boxes:
    """Return simulated moves with as much unknown as in a real log, so that both are measured alike."""
    moves = np.concatenate([run.view(np.int64) for run in runs]).view(runs[0].dtype)
    boxes = Boxes(
        run=np.repeat(np.arange(len(runs)), [len(run) for run in runs]),
        crane=moves["quay_crane"].copy(),
        at_quay=quay_ticks(moves),
        at_stack=np.where(moves["kind"] == Kind.LOAD, moves["loaded"], moves["stacked"]),
        **{name: moves[name].copy() for name in ("kind", "call", "vehicle", "yard_crane")},
    )
    rng = np.random.default_rng(0)
    for kind in (Kind.DISCHARGE, Kind.LOAD):
        for field in (*UNIT_FIELDS, "at_quay", "at_stack"):
            unknown = getattr(real, field)[real.kind == kind] == NONE
            if unknown.any():
                hidden = rng.random(boxes.size) < unknown.mean()
                getattr(boxes, field)[hidden & (boxes.kind == kind)] = NONE
    return boxes
