"""This is the result of a forecast."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from quaysim.bn.formats.files import render_network
from quaysim.forecasting import findings
from quaysim.forecasting.dynamic.outlook import Outlook
from quaysim.forecasting.dynamic.storage import network_text
from quaysim.results.files import write_text
from quaysim.results.result import Plot, Result
from quaysim.terminal.state import State, state_text
from quaysim.terminal.study.schema import Study

if TYPE_CHECKING:
    from quaysim.forecasting.dynamic.backtest import Backtest

NETWORK_FILE, UNROLLED_FILE, REPORT_FILE = "dynamic.bif", "unrolled.bif", "report.html"


@dataclass(frozen=True, eq=False)
class Forecast(Result):
    """This holds what `quaysim.forecast` expects of the next shifts.

    A table is None if the model or the input that it needs was not used. `low` and `high` are the
    ends of a 95% confidence interval, except in `shifts` and `backtest`, where they are states.

    Attributes:
        study: The study.
        time: The moment from which the forecast starts.
        futures: How many futures were simulated, for the state and for each option.
        shifts: By `model` and shift, the chance that it is `worked`, and if so, that of each state
            of total delay. The simulation adds their `margin` of error, the mean `moves` with
            three percentiles, and the mean number of `vessels_waiting` at the `end`.
        vessels: The 10, 50 and 90% times at which each `vessel` has `berthed` and `departed`, and
            its mean delay from now on, by cause.
        causes: The `crane_hours` that each `cause` takes from each shift, in the simulation.
        troubles: By shift and `node`, the network's `probability` of a bad state.
        comparison: Both models' chances of the worst delay, their `difference`, the total variation
            `distance` over all states, and whether they `disagree`.
        options: The `change` that each `option` makes to each `measure`, from the `baseline`.
        backtest: The network's chances for each shift of the history, from so many shifts `ahead`.
        scores: The Brier score and skill of those, of the base rate and of the last shift.
        inferred: For the history's last shifts, the `probability` of each `state` of a `node` that
            it does not show, given the shifts before and after.
        notes: Reasons for caution. They are among the findings too.
    """

    _kind = "forecast"

    study: Study = field(repr=False)
    time: pd.Timestamp
    futures: int
    shifts: pd.DataFrame
    vessels: pd.DataFrame | None = None
    causes: pd.DataFrame | None = field(default=None, repr=False)
    troubles: pd.DataFrame | None = field(default=None, repr=False)
    comparison: pd.DataFrame | None = None
    options: pd.DataFrame | None = None
    backtest: pd.DataFrame | None = field(default=None, repr=False)
    scores: pd.DataFrame | None = None
    inferred: pd.DataFrame | None = field(default=None, repr=False)
    notes: list[str] = field(default_factory=list)
    _state: State | None = field(default=None, repr=False, kw_only=True)
    _outlook: Outlook | None = field(default=None, repr=False, kw_only=True)
    _is_network_new: bool = field(default=False, repr=False, kw_only=True)
    _backtest: "Backtest | None" = field(default=None, repr=False, kw_only=True)

    @property
    def _delay_states(self) -> tuple[str, ...]:
        return self.study.states["total_delay"]

    @cached_property
    def findings(self) -> list[str]:
        """These sentences say what to expect and why. The command prints the same ones."""
        sentences = [findings.risk(self.shifts, self._delay_states[-1], self.time)]
        if self.causes is not None and self.vessels is not None:
            sentences += findings.main_cause(self.causes)
            sentences += findings.last_departure(self.vessels, self.time)
        elif self.troubles is not None:
            sentences.append(findings.main_trouble(self.troubles))
        if self.comparison is not None:
            sentences += findings.agreement(self.comparison, self.time)
        if self.options is not None:
            sentences += findings.option_effects(self.options)
        return [*sentences, *self.notes, *(self._backtest.findings if self._backtest else ())]

    def summary(self) -> dict[str, Any]:
        """Return what ``--json`` prints: all but the study and the rows of the backtest."""
        summary = super().summary()
        del summary["study"], summary["backtest"]
        return summary

    def _plots(self) -> dict[str, Plot]:
        """The page draws its own charts, so that a forecast from a saved network needs no Matplotlib."""
        plots: dict[str, Plot] = {}
        if self.vessels is not None:
            from quaysim.forecasting.figures import outlook_figure

            worst = self._delay_states[-1]
            plots["outlook"] = partial(outlook_figure, self.shifts, self.vessels, worst)
        if self._backtest:
            from quaysim.forecasting.dynamic.figures import backtest_figure

            plots["backtest"] = partial(backtest_figure, self._backtest)
        return plots

    def _write_files(self, folder: Path, svg_figures: Mapping[str, bytes]) -> None:
        from quaysim.forecasting.report import page  # This loads Jinja.

        super()._write_files(folder, svg_figures)
        if self._state:
            write_text(folder / "state.resolved.toml", state_text(self._state))
        if self._outlook:
            write_text(folder / UNROLLED_FILE, render_network(self._outlook.unrolled(), ".bif"))
            if self._is_network_new:
                write_text(folder / NETWORK_FILE, network_text(self._outlook.network))
        write_text(folder / REPORT_FILE, page(self, svg_figures))
