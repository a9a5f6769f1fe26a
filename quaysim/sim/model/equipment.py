"""These SimPy processes say what each unit does. They are the readable statement of the model.

Quay cranes lift containers onto vehicles, which carry them to yard cranes and return empty.
Loading is the same loop in reverse. There is no buffer anywhere, so each hand-over waits for both
parties. The crane leads it, and the vehicle waits until it is released.
"""

import numpy as np
import simpy

from quaysim.sim.model.terminal import Berth, Carrier, Container, Terminal
from quaysim.sim.model.units import Line, Steps
from quaysim.sim.script import (
    EXPONENTIAL_SPREAD,
    HT,
    LORRY,
    NONE,
    QC,
    YC,
    Activity,
    Kind,
    Pace,
    Plant,
)
from quaysim.sim.streams import draw


class QuayCrane(Carrier):
    """A quay crane discharges the vessel at its berth, and then loads it."""

    berth: Berth

    def run(self) -> Steps[None]:
        quay = self.terminal.cranes_at_quay
        while True:
            while self.stops:
                self.begin(Activity.IDLE)
                yield self.restart()
            berth = self.berth  # It may be sent to another during a move.
            if berth.to_discharge and not berth.inbound:
                yield from self.discharge(berth)
                continue
            loading = berth.to_load or berth.inbound
            vehicle = yield quay.meet(self, Activity.HOLDING if loading else Activity.IDLE)
            if vehicle is None:  # It was called away, because it has other work.
                continue
            if vehicle.boxes:
                yield from self.load(berth, vehicle)
            else:
                vehicle.send_for_load(berth)
                vehicle.released.succeed()

    def suits(self, vehicle: "Vehicle") -> bool:
        if vehicle.boxes:
            return not self.boxes and vehicle.berth is self.berth
        return bool(self.boxes) or self.berth.wants_vehicle

    def discharge(self, berth: Berth) -> Steps[None]:
        self.boxes = berth.next_discharge(self.happens(self.terminal.rules.pair_chance))
        last = not berth.to_discharge
        picked = yield from self.lift(self.terminal.rules.pause_chance)
        if last:
            self.terminal.count_down(berth, 1)
        vehicle = yield self.terminal.cranes_at_quay.meet(self, Activity.HOLDING)
        for box in self.boxes:
            box.quay_crane, box.picked, box.loaded = self.number, picked, self.now
        vehicle.boxes, self.boxes = self.boxes, []
        vehicle.released.succeed()

    def load(self, berth: Berth, vehicle: "Vehicle") -> Steps[None]:
        self.boxes, vehicle.boxes = vehicle.boxes, []
        berth.inbound -= 1
        vehicle.released.succeed()
        yield from self.lift(self.terminal.rules.load_pause_chance, self.terminal.rules.lift_factor)
        self.terminal.count_down(berth, len(self.boxes))
        while self.boxes:
            self.boxes[0].quay_crane = self.number
            self.terminal.set_down(self.boxes.pop(0))

    def lift(self, pause_chance: float, time_factor: float = 1.0) -> Steps[int]:
        """Make one lift, now and then after a pause, and return the tick at which it began."""
        if self.happens(pause_chance):
            pause_ticks = self.terminal.pause_ticks(next(self.uniforms), self.berth.slowness)
            yield from self.spend(Activity.PAUSED, pause_ticks)
        began = self.now
        mean_ticks = self.terminal.pace.lift * time_factor * self.berth.slowness
        yield from self.work(Activity.LIFTING, mean_ticks)
        return began


class Visitor(Carrier):
    """A visitor is a vehicle or a lorry, which comes to a yard crane."""

    block: Carrier | None = None  # It is bound for this yard crane, or for any if None.
    released: simpy.Event

    def suits(self, crane: Carrier) -> bool:
        return crane.suits(self)

    def choose_block(self, rotation: float = 0.0) -> None:
        terminal, kind = self.terminal, self.boxes[0].kind
        if terminal.rules.blocks:
            cranes = terminal.open_blocks
            if terminal.rules.kinds_apart and kind != Kind.LANDSIDE:
                other = Kind.DISCHARGE if kind == Kind.LOAD else Kind.LOAD
                cranes = [crane for crane in cranes if not terminal.bound[crane, other]] or cranes
            in_turn = self.happens(rotation)
            index = next(terminal.turns) if in_turn else int(next(self.uniforms) * len(cranes))
            self.block = cranes[index % len(cranes)] if cranes else None
            terminal.bound[self.block, kind] += 1

    def wait_for_crane(self, line: Line, activity: Activity) -> simpy.Event:
        """Wait in a line for a crane, and then until the crane has finished."""
        self.released = self.env.event()
        line.meet(self, activity)
        return self.released

    def visit_yard(self) -> simpy.Event:
        for box in self.boxes:
            box.at_yard = self.now
        return self.wait_for_crane(self.terminal.vehicles_at_yard, Activity.HOLDING)


class Vehicle(Visitor):
    """A vehicle carries containers between the quay and the yard, and drives back empty."""

    @property
    def available(self) -> bool:
        """A vehicle finishes its trip even when it is off duty."""
        return not self.stops and (bool(self.boxes) or not self.off_duty)

    def run(self) -> Steps[None]:
        while True:
            if not self.boxes:
                yield self.wait_for_crane(self.terminal.vehicles_at_quay, Activity.IDLE)
            for box in self.boxes:
                box.vehicle = self.number
            self.choose_block(self.terminal.rules.rotation)
            yield from self.load() if self.boxes[0].kind == Kind.LOAD else self.discharge()

    def discharge(self) -> Steps[None]:
        rules, mean_ticks = self.terminal.rules, self.terminal.pace.loaded
        if self.happens(rules.hold_up_chance):  # Others may pass it meanwhile.
            factor = draw(self.terminal.plant.spreads, EXPONENTIAL_SPREAD, next(self.uniforms))
            mean_ticks *= 1 + rules.hold_up_legs * factor
        yield from self.work(Activity.LOADED, mean_ticks)
        yield self.visit_yard()
        yield from self.work(Activity.EMPTY, self.terminal.pace.empty)

    def load(self) -> Steps[None]:
        berth, quay, rules = self.berth, self.terminal.vehicles_at_quay, self.terminal.rules
        yield from self.work(Activity.EMPTY, self.terminal.pace.empty * rules.empty_factor)
        yield self.visit_yard()
        yield from self.work(Activity.LOADED, self.terminal.pace.loaded * rules.loaded_factor)
        yield self.wait_for_crane(quay, Activity.IDLE)
        # Unless a crane is waiting for it, it goes straight back for the next.
        if berth and berth.wants_vehicle and self.available and not quay.partner_for(self):
            self.send_for_load(berth)

    def send_for_load(self, berth: Berth) -> None:
        self.berth = berth
        self.boxes = berth.next_load(self.happens(self.terminal.rules.pair_chance))


class Lorry(Visitor):
    """A lorry brings landside work. If it finds no yard crane at work, it goes away again."""

    def run(self) -> Steps[None]:
        came, self.gives_way = 0, self.terminal.rules.vessels_first
        while True:
            due = came + int(self.terminal.rules.lorry_gap_ticks * next(self.time_factors)) + 1
            yield from self.spend(Activity.LOADED, max(due - self.now, 1))
            came = self.now
            if self.terminal.open_blocks:
                self.boxes = [Container(NONE, Kind.LANDSIDE)]
                self.choose_block()
                yield self.visit_yard()


class YardCrane(Carrier):
    """A yard crane serves one vehicle or lorry at a time."""

    lifting_for: Visitor | None = None

    def run(self) -> Steps[None]:
        while True:
            visitor = yield self.terminal.cranes_at_yard.meet(self, Activity.IDLE)
            for box in visitor.boxes.copy():
                box.yard_crane = self.number
                if box.kind == Kind.LANDSIDE:
                    yield from self.work(Activity.LANDSIDE, self.terminal.pace.stack)
                else:
                    yield from self.handle(box, visitor)
                if box.kind != Kind.LOAD:
                    self.terminal.set_down(visitor.boxes.pop(0))
            if self.terminal.rules.blocks:
                self.terminal.bound[visitor.block, box.kind] -= 1
            visitor.released.succeed()

    def suits(self, visitor: Visitor) -> bool:
        """The jobs of a crane that has stopped go to whichever is free first."""
        return visitor.block is None or visitor.block is self or not visitor.block.available

    def handle(self, box: Container, vehicle: Visitor) -> Steps[None]:
        """Move what is in the way, and then lift the container off the vehicle, or onto it."""
        box.rehandles = int(self.terminal.pace.rehandles + next(self.uniforms))
        if box.rehandles:
            vehicle.begin(Activity.HOLDING)
            yield from self.work(Activity.REHANDLING, box.rehandles * self.terminal.pace.stack)
        began, self.lifting_for = self.now, vehicle
        self._book_vehicle()
        time_factor = self.terminal.rules.stack_factor if box.kind == Kind.LOAD else 1.0
        yield from self.work(Activity.LIFTING, self.terminal.pace.stack * time_factor)
        self.lifting_for = None
        if box.kind == Kind.LOAD:
            box.picked, box.loaded = began, self.now

    def _on_availability_change(self) -> None:
        super()._on_availability_change()
        self._book_vehicle()
        self.terminal.review_blocks()

    def _book_vehicle(self) -> None:
        """A vehicle under a crane that has stopped in mid-lift is being held, not served."""
        if self.lifting_for is not None:
            self.lifting_for.begin(Activity.HOLDING if self.stops else Activity.LIFTING)


def equipped_terminal(plant: Plant, key: np.uint64, pace: Pace, aboard: int = 0) -> Terminal:
    """Return a terminal with all its units, whose vehicles start at the quay."""
    terminal = Terminal(plant, pace, aboard)
    classes: dict[int, type[Carrier]] = {QC: QuayCrane, HT: Vehicle, YC: YardCrane, LORRY: Lorry}
    for number, fleet in enumerate(plant.fleets.tolist()):
        unit = classes[fleet](terminal, number, fleet, key)
        if fleet != LORRY:
            terminal.units.append(unit)
        if isinstance(unit, QuayCrane):
            unit.berth = terminal.berths[plant.berths[number]]
            unit.berth.cranes.append(unit)
        elif isinstance(unit, YardCrane):
            terminal.yard_cranes.append(unit)
            terminal.open_blocks.append(unit)
    return terminal
