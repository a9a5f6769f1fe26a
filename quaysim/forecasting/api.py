"""This is the public function that forecasts the next shifts.

With a saved network nothing is simulated, so the simulation is imported only where it is needed.
"""

from collections.abc import Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from quaysim.base.errors import InputError, check_count, listing, notify
from quaysim.base.public import public
from quaysim.forecasting import network as from_network
from quaysim.forecasting.briefing import Briefing, briefing_of
from quaysim.forecasting.dynamic.history import History, read_history
from quaysim.forecasting.dynamic.model import DynamicNetwork
from quaysim.forecasting.dynamic.storage import load_dynamic_network
from quaysim.forecasting.options import Option, options_of
from quaysim.forecasting.result import Forecast
from quaysim.reading.tables import TableLike
from quaysim.reading.text import PathLike
from quaysim.results.folder import result_folder
from quaysim.results.provenance import origin_of
from quaysim.results.result import save_in
from quaysim.terminal.state import load_state, state_text
from quaysim.terminal.study.loading import StudyLike, load_study
from quaysim.terminal.study.schema import Study

if TYPE_CHECKING:
    from quaysim.runtime.running import Running

DEFAULT_FUTURES, MAX_FUTURES, MAX_SHIFTS, MAX_YEARS = 500, 100_000, 90, 400
_FILE_STEMS = (
    "shifts",
    "vessels",
    "causes",
    "troubles",
    "comparison",
    "options",
    "backtest",
    "scores",
    "inferred",
)


@public
def forecast(
    study: StudyLike = None,
    *,
    now: PathLike | Mapping[str, Any] | None = None,
    history: TableLike | None = None,
    calls: TableLike | None = None,
    weather: TableLike | None = None,
    shifts: int = 3,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    network: PathLike | None = None,
    futures: int | None = None,
    years: float | None = None,
    out: PathLike | None = None,
    seed: int | None = None,
    engine: Literal["fast", "simpy"] = "fast",
    jobs: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
) -> Forecast:
    """Forecast the next shifts and the vessels' times, by simulation and by a dynamic network.

    Args:
        study: A study file, a `Study`, or None for the default.
        now: The terminal's state, as a TOML file or a dictionary of its tables.
        history: A table of past shifts, as `observe` and `timeline` write it. The network goes on
            from its end, and is tested on it. Without `now`, there are no futures to simulate.
        calls: The expected calls, with `arrival`, and `containers` or `loads`. Random ones follow.
        weather: A forecast, as measurements, as states or as their probabilities.
        shifts: How many shifts to forecast.
        options: Changes to compare on the same futures, by name, such as
            ``{"faster": {"qc2.sooner_hours": 4}}``. A change may also put a waiting vessel
            `first`, or set a condition or a study key.
        network: The `dynamic.bif` of an earlier forecast, in place of fitting a network.
        futures: How many futures to simulate. By default 500, or with a `network`, none unless
            there are `options`.
        years: The simulated years to which a network is fitted, or 0 for no network.
        out: A folder for the page, the tables and the network; None writes nothing.

    The other arguments are those of `simulate`.
    """
    study = load_study(study, {} if seed is None else {"run.seed": seed})
    check_count("shifts", shifts, 1, MAX_SHIFTS)
    has_state = now is not None or history is None
    futures = _future_count(futures, has_state, network, options)
    is_fitted = _is_fitted(years, network, history, futures)
    inputs = {"history": history, "calls": calls, "weather": weather, "network": network}
    with result_folder(out, [now, *inputs.values()], _FILE_STEMS) as folder:
        state = None if now is None else load_state(now, study)
        model = None if network is None else load_dynamic_network(network, study)
        running = None
        if futures or is_fitted:
            running, study = _prepared(study, seed, engine, jobs, cluster, progress)
        else:
            _note_unused(seed=seed, engine=engine != "fast" or None, jobs=jobs, cluster=cluster)
        # All that can be refused is read before the network is fitted, which takes longest.
        briefing = briefing_of(study, shifts, state, None, calls, weather) if has_state else None
        chosen = (
            options_of(options or {}, study, briefing.state) if briefing and briefing.state else {}
        )
        if running and is_fitted:
            model = _fitted(study, running, years, is_needed=history is not None or not futures)
        past = None if history is None or model is None else read_history(history, model, study)
        briefing = briefing or briefing_of(
            study, shifts, None, past.end if past else None, calls, weather
        )

        tables = (
            _simulated(study, briefing, chosen, futures, running) if running and futures else {}
        )
        if model:
            tables = _with_network(tables, model, study, briefing, past)
        by_model = tables.pop("by_model")
        source = state_text(state).encode() if state and isinstance(now, Mapping) else now
        result = Forecast(
            study=study,
            time=briefing.now,
            futures=futures,
            shifts=pd.concat(by_model, names=["model"]).reset_index(level=0).reset_index(drop=True),
            **tables,
            _state=briefing.state,
            _is_network_new=is_fitted,
            _origin=origin_of(study, now=source, **inputs),
        )
        save_in(folder, result)
    return result


def _future_count(futures: int | None, has_state: bool, network: object, options: object) -> int:
    if futures is None:
        futures = DEFAULT_FUTURES if options or (has_state and network is None) else 0
    check_count("futures", futures, 0, MAX_FUTURES)
    if futures and not has_state:
        raise InputError("futures and options start from a state; give one with --now FILE")
    if futures == 1 or (options and not futures):
        raise InputError(f"futures: found {futures}, expected at least 2")
    return futures


def _is_fitted(years: float | None, network: object, history: object, futures: int) -> bool:
    """Say whether a network is to be fitted."""
    if years is not None and not (isinstance(years, Real) and 0 <= years <= MAX_YEARS):
        raise InputError(f"years: found {years}, expected from 0 to {MAX_YEARS}")
    if network is not None:
        if years is not None:
            notify("--years: not used, since the network is given")
        return False
    if years == 0 and (history is not None or not futures):
        lack = "no futures either" if history is None else "so no use for the history"
        raise InputError(f"years: found 0, which leaves no network, and {lack}")
    return years != 0


def _note_unused(**run_options: object) -> None:
    if unused := [f"--{name}" for name, value in run_options.items() if value is not None]:
        notify(f"{listing(unused)}: not used, since nothing is simulated; add --futures N for that")


def _prepared(study: Study, *run_options: Any) -> tuple["Running", Study]:
    """Return the run options, and the study as both models simulate it."""
    from quaysim.runtime.running import Running
    from quaysim.runtime.windows import with_found_cuts
    from quaysim.runtime.workers import workers
    from quaysim.sim.timeline.setting import check, with_factors_held

    running, study = Running(*run_options), with_factors_held(study, {})
    check(study, years=1)
    with workers() as pool:
        return running, with_found_cuts(study, pool)


def _fitted(
    study: Study, running: "Running", years: float | None, is_needed: bool
) -> DynamicNetwork | None:
    """Fit a network. Where the study allows none, the futures can do without."""
    from quaysim.forecasting.dynamic.fitting import DEFAULT_YEARS, fit_network

    try:
        return fit_network(study, running, years or DEFAULT_YEARS)
    except InputError as error:
        if is_needed:
            raise
        notify(f"there is no network to check the simulation: {error}")
        return None


def _simulated(
    study: Study, briefing: Briefing, options: dict[str, Option], count: int, running: "Running"
) -> dict[str, Any]:
    """Return the fields of the result that come from the futures."""
    from quaysim.forecasting import futures

    assert briefing.state
    as_it_is = Option(study, briefing.state, {})
    baseline, *others = futures.run_futures([as_it_is, *options.values()], briefing, count, running)
    by_option = dict(zip(options, others, strict=True))
    return {
        "by_model": {"simulation": futures.shifts_table(baseline, briefing)},
        "vessels": futures.vessels_table(baseline),
        "causes": futures.causes_table(baseline, briefing),
        "options": futures.options_table(baseline, by_option) if options else None,
        "notes": futures.cautions(baseline),
    }


def _with_network(
    fields: dict[str, Any],
    model: DynamicNetwork,
    study: Study,
    briefing: Briefing,
    history: History | None,
) -> dict[str, Any]:
    """Add the fields of the result that come from the network."""
    fields = dict(fields)
    if history:
        from quaysim.forecasting.dynamic.backtest import backtest, filled_in  # This loads SciPy.

        tested = backtest(history, ahead=briefing.shift_columns()["ahead"].max())
        fields |= {"backtest": tested.forecasts, "scores": tested.scores, "_backtest": tested}
        if len(inferred := filled_in(history)):
            fields["inferred"] = inferred
    seen = from_network.outlook_of(model, study, briefing, history)
    table, by_model = from_network.shifts_table(seen, briefing), fields.get("by_model", {})
    if by_model:
        fields["comparison"] = from_network.comparison_table(by_model["simulation"], table, study)
    return fields | {
        "by_model": by_model | {"network": table},
        "troubles": from_network.troubles_table(seen, briefing),
        "_outlook": seen,
    }
