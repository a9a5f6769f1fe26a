"""Windows as the statistics see them: state indexes in a network's order, with gaps allowed."""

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
    states: States
    codes: Mapping[str, Ints]  # only for the nodes that were observed
    weight: Floats
    #: Windows in the same block may be correlated. None means that all are independent.
    block: Ints | None = None
    #: The numbers behind the measured nodes' states, where they are known.
    values: Mapping[str, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, windows: pd.DataFrame, states: States) -> Self:
        """From a windows table whose names are spelled as in `states`."""
        codes: dict[str, Any] = {}
        for node in filter(windows.columns.__contains__, states):
            column = windows[node].astype("category").cat.remove_unused_categories()
            if unknown := [s for s in column.cat.categories if s not in states[node]]:
                raise InputError(
                    f"the windows have {node}={unknown[0]}, but the network's states of {node} "
                    f"are {listing(states[node])}"
                )
            codes[node] = column.cat.set_categories(list(states[node])).cat.codes.to_numpy(np.int64)
        extras = set(windows.columns) - set(states)
        return cls(
            states,
            codes,
            windows["weight"].to_numpy(float) if "weight" in extras else np.ones(len(windows)),
            pd.factorize(windows["block"])[0] if "block" in extras else None,
            {
                node: windows[value_column(node)].to_numpy(float)
                for node in nodes.MEASURED
                if value_column(node) in windows and node in codes
            },
        )

    def __len__(self) -> int:
        return len(self.weight)

    def index(self, members: Sequence[str]) -> Ints:
        """Each window's combination of these nodes' states, as in `Table.rows`, or `MISSING`."""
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
        agrees = np.ones(len(self), dtype=bool)
        for node, state in given.items():
            agrees &= self.index([node]) == self.states[node].index(state)
        return agrees

    def take(self, chosen: Mask) -> Self:
        return type(self)(
            self.states,
            {node: codes[chosen] for node, codes in self.codes.items()},
            self.weight[chosen],
            None if self.block is None else self.block[chosen],
            {node: values[chosen] for node, values in self.values.items()},
        )

    def split(self, held_out: float, seed: int) -> tuple[Self, Self]:
        """A random part to fit on and the rest to test on. A block is never divided."""
        block = np.arange(len(self)) if self.block is None else self.block
        count = int(block.max()) + 1
        test = (np.random.default_rng(seed).permutation(count) < int(held_out * count))[block]
        return self.take(~test), self.take(test)

    def recut(self, cuts: Mapping[str, Sequence[float]]) -> Self:
        """The same windows under other cuts of their delays. A state without its value is then unknown."""
        recut = {
            node: np.where(np.isnan(self.values[node]), MISSING, nodes.cut(self.values[node], pair))
            for node, pair in cuts.items()
        }
        return replace(self, codes={**self.codes, **recut})
