"""The conditions of futures are those that are known, then those forecast, and then the study's."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats, Ints, Mask
from quaysim.sim.conditions import Codes, chances_of, draw_operators, pick
from quaysim.sim.timeline.diary import Diary, Period, day_or_night, generator_for
from quaysim.terminal import nodes
from quaysim.terminal.interventions import OPERATORS
from quaysim.terminal.state import State
from quaysim.terminal.study.schema import Study
from quaysim.terminal.weather.forecast import WeatherForecast


class Outlook:
    """An outlook cuts the time to come into spells, in which nothing that is known changes."""

    def __init__(
        self, study: Study, state: State, period: Period, shifts: Ints, weather: WeatherForecast
    ) -> None:
        """The period starts at the state's time. The first of the `shifts` starts at 0 or before."""
        self.study, self.state, self.period, self.weather = study, state, period, weather
        self.shifts = shifts
        self._known_until = {node: self._end_of_known(node) for node in state.conditions}
        records = [period.ticks_of(weather.changes(node)) for node in nodes.WEATHER]
        starts = np.concatenate([[0], shifts, list(self._known_until.values()), *records])
        self.starts = np.unique(starts[(starts >= 0) & (starts < period.ticks)]).astype(np.int64)
        self.shift = np.searchsorted(shifts, self.starts, side="right") - 1

    def _end_of_known(self, node: str) -> int:
        """Return the tick of a condition's `until`, or else of the next shift or forecast record."""
        if until := self.state.conditions[node].until:
            return int(self.period.ticks_of(pd.DatetimeIndex([until]))[0])
        records = self.period.ticks_of(self.weather.changes(node))
        return int(records[records > 0].min(initial=self.shifts[1]))

    def diaries(self, count: int, purpose: str) -> Iterator[Diary]:
        """Draw the conditions of so many futures."""
        study, shape = self.study, (count, len(self.starts))
        codes: Codes = {}
        for root in filter(study.states.__contains__, nodes.ROOTS):
            if root == "shift" and root not in study.timeline.given:
                codes[root] = day_or_night(study, self.period, self.shifts)[self.shift]
            elif root == "shift" or root not in (*nodes.WEATHER, "busyness", "storage", "strike"):
                codes[root] = np.array(nodes.ROOTS[root].index(study.timeline.given[root]))
            else:
                uniforms = self._numbers(count, f"{purpose}/{root}")
                if (
                    root in nodes.WEATHER and study.weather.together
                ):  # The three change at one time.
                    uniforms[0] = self._numbers(count, f"{purpose}/weather")[0]
                seen = {n: c for n, c in codes.items() if n not in study.timeline.given}
                codes[root] = self._lasting(root, uniforms, chances_of(study, root, seen))
            codes[root] = np.broadcast_to(codes[root], shape)
        for fleet in nodes.FLEETS if study.network.model == "complete" else ():
            node, (_, numbers) = f"{fleet}_operators", self._numbers(count, f"{purpose}/{fleet}")
            roots = {root: codes[root].ravel() for root in ("shift", "strike")}
            drawn = draw_operators(fleet, roots, numbers.ravel()).reshape(shape)
            codes[node] = np.where(self._is_known(node), self._known_code(node), drawn)
        for future in range(count):
            yield Diary(self.starts, self.shift, {n: c[future] for n, c in codes.items()}, {})

    def _numbers(self, count: int, purpose: str) -> Floats:
        """Return two uniform numbers for each future and spell, which change only with the shift."""
        numbers = generator_for(self.study, purpose).random((len(self.shifts), count, 2))
        return np.asarray(numbers[self.shift].T)

    def _is_known(self, node: str) -> Mask:
        return self.starts < self._known_until.get(node, 0)

    def _known_code(self, node: str) -> int:
        return nodes.STATES[node].index(self.state.given[node]) if node in self.state.given else 0

    def _stated_chances(self, root: str) -> Floats:
        """Return each spell's probabilities, or NaN where nothing but the prior says what they are."""
        chances = self.weather.at(root, self.period.times(self.starts)).copy()
        certain = np.eye(chances.shape[1])
        if held := self.study.timeline.given.get(root):
            chances[np.isnan(chances[:, 0])] = certain[nodes.ROOTS[root].index(held)]
        for node in OPERATORS if root == "strike" else ():
            if self.state.given.get(node, "low") != "low":  # Those at work are not on strike.
                chances[self._is_known(node)] = certain[0]
        chances[self._is_known(root)] = certain[self._known_code(root)]
        return chances

    def _lasting(self, root: str, uniforms: Floats, usual: Floats) -> Ints:
        """Draw a condition that lasts until it is drawn afresh, as in any timeline.

        Under a forecast it is the uniform number that lasts. So each spell has just the forecast's
        probabilities, and a future that is stormier than forecast stays so for a while. Where
        nothing is stated, the `usual` chances hold.
        """
        redraws, numbers = uniforms
        chances, spells = self._stated_chances(root), np.arange(len(self.starts))
        is_stated = ~np.isnan(chances[:, 0])
        chances = np.where(is_stated[:, None], chances, usual)
        is_redrawn = (np.diff(self.shift, prepend=-1) > 0) & (
            redraws < self.study.timeline.redraw_chance(root, self.study.run.window_hours)
        )
        if root in self.state.conditions and self.state.conditions[root].until:
            is_redrawn |= self.starts == self._known_until[root]

        def latest(values: Floats, is_new: Mask) -> Floats:
            since = np.maximum.accumulate(np.where(is_new, spells, 0), axis=1)
            return np.take_along_axis(values, since, axis=1)

        numbers = latest(numbers, is_redrawn)
        rows = np.broadcast_to(chances, (*numbers.shape, chances.shape[-1])).reshape(
            numbers.size, -1
        )
        drawn = pick(rows, numbers.ravel()).reshape(numbers.shape)
        return latest(drawn.astype(float), is_redrawn | is_stated).astype(np.int64)
