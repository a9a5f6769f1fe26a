"""Moves as a log knows them, whether they are real or simulated."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from quaysim.base.arrays import Ints
from quaysim.sim.clock import MINUTE
from quaysim.sim.rates import quay_ticks
from quaysim.sim.script import NONE, Kind, Moves

#: The fields that a log may lack, for some moves or for all.
OPTIONAL = ("crane", "vehicle", "yard_crane", "at_quay", "at_stack")


class Boxes(NamedTuple):
    """A row for each move, with `NONE` for what is not known. Units and calls are numbered."""

    run: Ints  # 0 for a real log
    kind: Ints
    call: Ints
    crane: Ints
    vehicle: Ints
    yard_crane: Ints
    at_quay: Ints  # ticks: when it was put on its vehicle there, or stowed aboard
    at_stack: Ints  # when it was stacked, or fetched from the stack

    @property
    def size(self) -> int:
        return len(self.kind)

    def where(self, chosen: Any) -> "Boxes":
        return Boxes(*(column[chosen] for column in self))

    def of_kind(self, kind: Kind) -> "Boxes":
        return self.where(self.kind == kind)

    def known(self, field: str) -> float:
        """The share of the vessels' moves for which a field is known."""
        values = getattr(self, field)[self.kind != Kind.LANDSIDE]
        return float((values != NONE).mean()) if len(values) else 0.0

    @property
    def clock(self) -> str:
        """The time by which cranes and vehicles are followed: at the quay, unless few have that."""
        return (
            "at_quay" if self.known("at_quay") >= min(self.known("at_stack"), 0.5) else "at_stack"
        )

    def minutes(self, field: str) -> Ints:
        """A time rounded down to the minute, as terminals log it. `NONE` stays."""
        return np.asarray(getattr(self, field) // MINUTE)


def as_logged(runs: Sequence[Moves], like: Boxes) -> Boxes:
    """Simulated moves, with as much unknown as in a real log, so that both are measured alike."""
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
        for field in OPTIONAL:
            real = getattr(like, field)[like.kind == kind]
            if (lacking := (real == NONE).sum()) > 0:
                lost = rng.random(boxes.size) < lacking / len(real)
                getattr(boxes, field)[lost & (boxes.kind == kind)] = NONE
    return boxes
