"""These measures define delay: they turn a window's ledger into each measured node's value."""

from typing import NamedTuple

import numpy as np

from quaysim.base.arrays import Floats
from quaysim.sim.script import HT, QC, YC, Activity, Ledger
from quaysim.terminal.nodes import FLEETS


class Reference(NamedTuple):
    """The reference is the mean undisturbed window, so that ordinary queueing is not delay."""

    moves: float
    cranes_holding: float  # Quay cranes wait for a vehicle for this share of their time.
    vehicles_held: float  # Vehicles spend this share of their time at the yard beyond the lift.

    @classmethod
    def of(cls, ledger: Ledger) -> "Reference":
        holding = _shares(ledger)[:, :, Activity.HOLDING].mean(axis=0)
        return cls(float(ledger.moves.mean()), float(holding[QC]), float(holding[HT]))


def measure(
    ledger: Ledger,
    reference: Reference,
    speed: Floats,
    congestion: Floats,
    size: Floats | None = None,
) -> dict[str, Floats]:
    """Return each measured node's value, which is a share from 0 to 1.

    `speed` is, by fleet, the share of its working time that fair weather would have needed, and
    `congestion` the factor by which the empty leg was stretched. `size` is the share of each fleet
    that a factor leaves; a unit that it takes away counts as stopped.
    """
    share, slowed = _shares(ledger), 1 - speed
    down = share[:, :, Activity.REPAIR] + share[:, :, Activity.PM]
    stopped = down + share[:, :, Activity.UNSTAFFED] + share[:, :, Activity.STORM]
    if size is not None:
        share, stopped = share * size[:, None], stopped * size + (1 - size)

    empty = stopped[:, HT] + share[:, HT, Activity.EMPTY] * (1 - speed[:, HT] / congestion)
    loaded = np.maximum(share[:, HT, Activity.HOLDING] - reference.vehicles_held, 0)
    loaded += share[:, HT, Activity.LOADED] * slowed[:, HT]
    loaded += share[:, HT, Activity.LIFTING] * slowed[:, YC]
    empty, loaded = np.maximum(empty, 0), np.maximum(loaded, 0)  # A factor may speed the legs up.
    # A crane's wait for vehicles is charged to it only as far as the empty side is to blame.
    waiting = np.maximum(share[:, QC, Activity.HOLDING] - reference.cranes_holding, 0)
    blame = np.divide(empty, empty + loaded, out=np.zeros_like(empty), where=empty + loaded > 0)
    weather = (share[:, :, Activity.LIFTING] + share[:, :, Activity.LANDSIDE]) * slowed

    values = {
        **{f"{fleet}_availability": 1 - down[:, index] for index, fleet in enumerate(FLEETS)},
        "qc_delay": stopped[:, QC] + weather[:, QC] + waiting * blame,
        "ht_delay_empty": empty,
        "ht_delay_loaded": loaded,
        "yc_delay": stopped[:, YC] + weather[:, YC] + share[:, YC, Activity.REHANDLING],
        "total_delay": 1 - ledger.moves / reference.moves,
    }
    return {node: np.clip(value, 0, 1) for node, value in values.items()}


def _shares(ledger: Ledger) -> Floats:
    return np.asarray(ledger.time / ledger.time.sum(axis=2, keepdims=True))
