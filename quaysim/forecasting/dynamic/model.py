"""A fitted dynamic network knows how to turn a shift's numbers and its time of day into states."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, JsonValue

from quaysim.base.arrays import Floats, Ints
from quaysim.bn.elimination import Potential
from quaysim.bn.network import States, Table
from quaysim.bn.two_slice import Slice, TwoSliceNetwork
from quaysim.calibration.observations import states_of
from quaysim.forecasting.dynamic.structure import TARGET, at_end


class Scale(BaseModel):
    """A scale says which numbers the states of a node stand for."""

    model_config = ConfigDict(frozen=True)

    #: The second state and each later one begin at these values.
    thresholds: tuple[FiniteFloat, ...]
    #: These are the mean of each state, and the greatest value of all, in the fitted timelines.
    means: tuple[FiniteFloat, ...]
    greatest: FiniteFloat

    def codes(self, values: ArrayLike) -> Ints:
        """Return the index of each value's state, or -1 for NaN."""
        return states_of(np.asarray(values, dtype=float), self.thresholds)


class Description(BaseModel):
    """This is what must be known beside the CPTs. It is saved in the network's file."""

    model_config = ConfigDict(frozen=True)

    shift_hours: float = Field(gt=0, le=1e6)
    #: A shift is by day if its middle is within these hours.
    day_hours: tuple[FiniteFloat, FiniteFloat]
    fitted_shifts: int = Field(ge=1)
    seed: int
    #: These keys of the fitted terminal differ from the default study.
    terminal: dict[str, JsonValue]
    scales: dict[str, Scale]


@dataclass(frozen=True, eq=False)
class DynamicNetwork:
    """This is a two-slice network of a terminal's shifts."""

    two_slice: TwoSliceNetwork
    description: Description
    _looked_ahead: dict[tuple[str, ...], Potential] = field(default_factory=dict, repr=False)

    @property
    def states(self) -> States:
        return self.two_slice.first.states

    @property
    def scales(self) -> Mapping[str, Scale]:
        return self.description.scales

    @property
    def delay_states(self) -> tuple[str, ...]:
        """These are the states of total delay in a shift that is worked, the best first."""
        return self.states[TARGET][:-1]

    @property
    def shift_length(self) -> pd.Timedelta:
        return pd.Timedelta(hours=self.description.shift_hours)

    def day_or_night(self, starts: pd.DatetimeIndex) -> list[str]:
        """Return the state of `shift` for the shifts that start at these times."""
        middle = starts + self.shift_length / 2
        hour, (first, last) = middle.hour + middle.minute / 60, self.description.day_hours
        return list(np.where((first <= hour) & (hour < last), "day", "night").tolist())

    def look_ahead(self, coming: tuple[str, ...]) -> Potential:
        """Return the chances of total delay in the last of some shifts, by how the first one begins.

        Each of the `coming` shifts is "day" or "night", or "" if the network does not tell them apart.
        """
        if coming not in self._looked_ahead:
            known = Slice(tables=[self.set_to("shift", coming[0])] if coming[0] else [])
            target = self.look_ahead(coming[1:]) if coming[1:] else TARGET
            self._looked_ahead[coming] = self.two_slice.look_ahead(known, target)
        return self._looked_ahead[coming]

    def set_to(self, node: str, state: str) -> Table:
        """Return a CPT that makes a state certain, whatever came before."""
        return Table(node, (), (np.array(self.states[node]) == state).astype(float))

    def set_near(self, node: str, value: float) -> Table:
        """Return a CPT that makes certain the state into which a number falls."""
        return self.set_to(node, self.states[node][int(self.scales[node].codes(value))])

    def in_part_of_shift(self, node: str, share: float) -> Table:
        """Return the CPT of the units down after only a share of a shift, in which fewer change."""
        table = self.two_slice.first.tables[at_end(node)]
        unchanged = np.eye(len(self.states[node]))
        return Table(table.node, table.parents, share * table.values + (1 - share) * unchanged)


def if_worked(chances: Floats) -> Floats:
    """Return the chances of a delay's states in a shift that is worked, which drops the last, idle."""
    worked = chances[..., :-1]
    total = worked.sum(axis=-1, keepdims=True)
    return np.asarray(worked / np.where(total > 0, total, np.nan))
