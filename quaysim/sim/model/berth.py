"""What the SimPy terminal's units work on: a vessel at its berth, and its containers."""

from dataclasses import dataclass

from quaysim.sim.script import NONE, Kind


@dataclass(slots=True)
class Container:
    """One move, filled in as it happens. Its fields are those of `MOVE`."""

    call: int
    kind: Kind
    quay_crane: int = NONE
    vehicle: int = NONE
    yard_crane: int = NONE
    rehandles: int = 0
    picked: int = NONE
    loaded: int = NONE
    at_yard: int = NONE
    stacked: int = NONE


@dataclass(eq=False, slots=True)
class Berth:
    """A vessel is discharged first, and then loaded."""

    number: int
    most_inbound: int
    to_discharge: int = 0
    to_load: int = 0  # those for which no vehicle has been sent yet
    inbound: int = 0  # vehicles that have been sent
    unfinished: int = 0  # each load until it is aboard, and the last discharge until it is lifted
    call: int = 0

    def moor(self, call: int, discharge: int, loads: int) -> None:
        self.call, self.to_discharge, self.to_load = call, discharge, loads
        self.unfinished = loads + (discharge > 0)

    @property
    def wants_vehicle(self) -> bool:
        return self.to_load > 0 and self.inbound < self.most_inbound

    def next_discharge(self, pair: bool) -> list[Container]:
        count = min(1 + pair, self.to_discharge)
        self.to_discharge -= count
        return [Container(self.call, Kind.DISCHARGE) for _ in range(count)]

    def next_load(self, pair: bool) -> list[Container]:
        count = min(1 + pair, self.to_load)
        self.to_load -= count
        self.inbound += 1
        return [Container(self.call, Kind.LOAD) for _ in range(count)]
