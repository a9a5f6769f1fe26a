"""The statistics see windows as state indexes in a network's order, with gaps allowed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats, Ints, Mask
from quaysim.base.errors import InputError, listing
from quaysim.bn.network import States
from quaysim.terminal import nodes
from quaysim.terminal.windows import value_column

MISSING = -1


@dataclass(frozen=True, eq=False)
class Observations:
    """This holds each window's states, weight and block, and the values behind its states."""

    states: States
    codes: Mapping[str, Ints]  # Only the nodes that were observed are here.
    weight: Floats
    #: Windows in the same block may be correlated. None means that all are independent.
    block: Ints | None = None
    #: These are the numbers behind the measured nodes' states, where they are known.
    values: Mapping[str, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, windows: pd.DataFrame, states: States) -> Self:
        """Read a table of windows whose names are spelled as in `states`."""
        codes: dict[str, Any] = {}
        for node in filter(windows.columns.__contains__, states):
            column = windows[node].astype("category")
            if not set(column.cat.categories) <= set(states[node]):
                column = column.cat.remove_unused_categories()
            if unknown := [s for s in column.cat.categories if s not in states[node]]:
                raise InputError(
                    f"the windows have {node}={unknown[0]}, but the network's states of {node} "
                    f"are {listing(states[node])}"
                )
            codes[node] = column.cat.set_categories(list(states[node])).cat.codes.to_numpy(np.int64)
        others = set(windows.columns) - set(states)
        weight = windows["weight"].to_numpy(float) if "weight" in others else np.ones(len(windows))
        block = pd.factorize(windows["block"])[0] if "block" in others else None
        with_values = [n for n in nodes.MEASURED if n in codes and value_column(n) in windows]
        values = {node: windows[value_column(node)].to_numpy(float) for node in with_values}
        return cls(states, codes, weight, block, values)

    def __len__(self) -> int:
        return len(self.weight)

    def index(self, members: Sequence[str]) -> Ints:
        """Return each window's combination of these nodes' states, as in `Table.rows`, or `MISSING`."""
        if not all(node in self.codes for node in members):
            return np.full(len(self), MISSING)
        index, unknown = np.zeros(len(self), dtype=np.int64), np.zeros(len(self), dtype=bool)
        for node in members:
            index *= len(self.states[node])
            index += self.codes[node]
            unknown |= self.codes[node] == MISSING
        index[unknown] = MISSING
        return index

    def agrees(self, given: Mapping[str, str]) -> Mask:
        """Say which windows have all the given states."""
        agrees = np.ones(len(self), dtype=bool)
        for node, state in given.items():
            allowed = [self.states[node].index(s) for s in nodes.covered(self.states[node], state)]
            index = self.index([node])
            agrees &= (allowed[0] <= index) & (index <= allowed[-1])
        return agrees

    def take(self, chosen: Mask) -> Self:
        """Return the chosen windows."""
        return type(self)(
            self.states,
            {node: codes[chosen] for node, codes in self.codes.items()},
            self.weight[chosen],
            None if self.block is None else self.block[chosen],
            {node: values[chosen] for node, values in self.values.items()},
        )

    def split(self, held_out_share: float, seed: int) -> tuple[Self, Self]:
        """Return a random part to fit on, and the rest to test on. A block is never divided."""
        block = np.arange(len(self)) if self.block is None else self.block
        count = int(block.max()) + 1
        test = (np.random.default_rng(seed).permutation(count) < int(held_out_share * count))[block]
        return self.take(~test), self.take(test)

    def recut(self, cuts: Mapping[str, Sequence[float]]) -> Self:
        """Discretise the windows at other thresholds. A state without its value is then unknown."""
        recut = {node: states_of(self.values[node], cuts[node]) for node in cuts}
        return replace(self, codes={**self.codes, **recut})


def states_of(values: Floats, thresholds: Sequence[float]) -> Ints:
    """Return the state that each value falls in, or `MISSING` for a value that is unknown."""
    return np.where(np.isnan(values), MISSING, nodes.cut(values, thresholds))
