"""A replay is a timeline that is told each call's arrival and moves, but not its departure."""

import pandas as pd

from quaysim.records.calls.weather import covered_nodes
from quaysim.runtime.replications import run_replications
from quaysim.runtime.workers import Pool, Progress
from quaysim.sim.timeline.replication import replicate
from quaysim.sim.timeline.setting import Setting, setting_of
from quaysim.terminal.calls import Calls
from quaysim.terminal.closures import Closures
from quaysim.terminal.maintenance import YEAR_HOURS
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.schema import Study
from quaysim.terminal.weather import Weather

#: A replay goes on for so long after the last arrival, so that every vessel can leave.
_RUN_OUT = pd.Timedelta(days=10)


def replay(
    study: Study,
    calls: pd.DataFrame,
    numbers: range,
    pool: Pool,
    progress: Progress,
    weather: Weather | None = None,
    closures: Closures | None = None,
) -> list[pd.DataFrame]:
    """Return the calls as each of these runs had them. A vessel that never left has no stay."""
    start, end = calls["arrival"].iloc[0].normalize(), calls["arrival"].iloc[-1] + _RUN_OUT
    plain: dict[str, object] = {"start": str(start), "opening": "new"}
    if closures:  # A timeline would mention the closures that it does not use.
        spans = closures.spans
        closures = closures._replace(spans=spans[(spans["end"] > start) & (spans["start"] < end)])
        closures = closures if len(closures.spans) else None
        plain["closures"] = {"per_year": 0}
    study = load_study(study.under({}), {"timeline": plain, "weather.record": "replay"})
    listed = Calls("the list", calls[["arrival", "containers", "loads"]], pd.DataFrame())
    years = (end - start) / pd.Timedelta(hours=YEAR_HOURS)
    unheld = set(covered_nodes(calls, weather)) - set(study.timeline.given)
    setting = setting_of(
        study, years, calls=listed, weather=weather if unheld else None, closures=closures
    )
    runs = run_replications(pool, _simulate, [setting], numbers, progress=progress)
    return [
        calls.assign(
            berthed=run["berthed"].to_numpy(), stay_hours=run["discharge_hours"].to_numpy()
        )
        for _, run in runs
    ]


def _simulate(setting: Setting, number: int) -> pd.DataFrame:
    pieces: list[pd.DataFrame] = []
    replicate(setting, number, lambda name, rows: pieces.append(rows), wanted=["calls"])
    return pd.concat(pieces)[["berthed", "discharge_hours"]]
