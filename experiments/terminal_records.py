"""A timeline's logs, written as a terminal would have them. They serve tests and other experiments.

Each system has its own names for the units, times are to the minute, and nothing tells of staffing,
busyness or storage. The weather is drawn first, as measurements, and the timeline replays it.
"""

import warnings
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import quaysim
from quaysim.sim.timeline.replication import replicate
from quaysim.sim.timeline.setting import Setting, setting_of
from quaysim.terminal import nodes
from quaysim.terminal.weather import read_weather

TABLES = ("shifts", "calls", "outages", "moves")
FILES = ("moves", "stops", "weather", "calls")
#: The operating system and the maintenance system call unit 3 of each fleet so.
IN_MOVES = {"qc": "QC{:02d}", "ht": "TT{:02d}", "yc": "RTG{:02d}"}
IN_STOPS = {"qc": "STS-{}", "ht": "Tractor {}", "yc": "RTG-{}"}
#: Each state of the weather is measured within these bounds: m/s, mm a day and m.
MEASURED = {
    "wind": [(1, 10), (11.5, 16.5), (18, 24)],
    "rain": [(0, 0), (0.4, 1.8), (3, 9), (12, 30)],
    "visibility": [(6000, 30000), (600, 900), (250, 450), (50, 150)],
}


class Truth(NamedTuple):
    """These are the timeline's own tables, and the setting in which it can be run again."""

    shifts: pd.DataFrame
    calls: pd.DataFrame
    outages: pd.DataFrame
    moves: pd.DataFrame
    setting: Setting


class Records(NamedTuple):
    moves: pd.DataFrame
    stops: pd.DataFrame
    weather: pd.DataFrame
    calls: pd.DataFrame
    truth: Truth

    def write(self, folder, prefix=""):
        """Write the four records as CSV files, and return their paths by name."""
        Path(folder).mkdir(parents=True, exist_ok=True)
        paths = {name: Path(folder) / f"{prefix}{name}.csv" for name in FILES}
        for name, path in paths.items():
            getattr(self, name).to_csv(path, index=False, lineterminator="\n")
        return paths


def terminal_records(study=None, days=30, seed=1, start="2025-05-01"):
    """Run a timeline for so many days, and return its records with the truth behind them."""
    study = quaysim.load_study(study, {"run.seed": seed, "timeline.start": start})
    weather, parts = weather_measurements(study, start, days, seed), defaultdict(list)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", quaysim.InputWarning)
        setting = setting_of(study, days / 365, weather=read_weather(weather, study.input))
    replicate(setting, 1, lambda name, rows: parts[name].append(rows), TABLES)
    truth = Truth(*(pd.concat(parts[name], ignore_index=True) for name in TABLES), setting)
    return Records(
        move_log(truth.moves), stop_log(truth.outages), weather, call_list(truth.calls), truth
    )


def weather_measurements(study, start, days, seed):
    """Draw hourly weather with the study's priors and persistence. Rain has one state a day."""
    random, hours = np.random.default_rng([seed, 27]), 24 * days
    columns = {"Time": _minutes(pd.Series(pd.date_range(start, periods=hours, freq="h")))}
    headers = {"wind": "Wind (m/s)", "rain": "Rain (mm)", "visibility": "Visibility (m)"}
    for node, header in headers.items():
        step = 24 if node == "rain" else 1
        count, prior = hours // step, list(study.priors[node].values())
        redrawn = random.random(count) < -np.expm1(-step / study.timeline.persistence_hours.weather)
        latest_draw = np.maximum.accumulate(np.where(redrawn, np.arange(count), 0))
        states = random.choice(len(prior), count, p=np.divide(prior, sum(prior)))[latest_draw]
        if node in study.timeline.given:
            states[:] = nodes.STATES[node].index(study.timeline.given[node])
        values = random.uniform(*np.array(MEASURED[node])[states].T)
        columns[header] = np.repeat(values / step, step).round({"wind": 1, "rain": 2}.get(node, -1))
    return pd.DataFrame(columns)


def move_log(moves):
    """Write a timeline's moves with the headers of Navis N4, in order of completion."""
    moves = moves.sort_values("stacked", kind="stable", ignore_index=True)
    quay, vehicle, yard = (
        _renamed(moves[role], IN_MOVES) for role in ("quay_crane", "vehicle", "yard_crane")
    )
    kind = moves["kind"].astype(str)
    return pd.DataFrame(
        {
            "Move Kind": kind.map({"discharge": "DSCH", "load": "LOAD", "landside": "DLVR"}),
            "Carrier Visit": _visits(moves["call"]),
            "Time of Fetch": _minutes(moves["loaded"]),
            "Fetch CHE Name": quay.where(kind == "discharge", yard),
            "Carry CHE Name": vehicle,
            "Time Completed": _minutes(moves["stacked"]),
            "Put CHE Name": quay.where(kind == "load", yard.where(kind == "discharge", "")),
        }
    )


def stop_log(outages):
    """Write the stops as a maintenance system would. One that is still going on has no end."""
    stops = outages[outages["level"] != "year"].dropna(subset="down").reset_index(drop=True)
    return pd.DataFrame(
        {
            "Asset": _renamed(stops["unit"], IN_STOPS),
            "Type": np.where(stops["event"] == "pm", "Planned", "Breakdown"),
            "Start": _minutes(stops["down"]),
            "End": _minutes(stops["end"]),
        }
    )


def call_list(calls):
    """Write the calls that have berthed, as a berth planner would. The arrival is the berthing."""
    calls = calls.dropna(subset="berthed").reset_index(drop=True)
    return pd.DataFrame(
        {
            "Vessel": _visits(calls["call"]),
            "Arrival": _minutes(calls["berthed"]),
            "Departure": _minutes(calls["departed"]),
            "Discharge": calls["containers"],
            "Load": calls["loads"],
        }
    )


def _minutes(times):
    return _each_distinct(times.dt.floor("min"), lambda time: f"{time:%Y-%m-%d %H:%M}")


def _visits(calls):
    return _each_distinct(calls, "V{:04d}".format)


def _renamed(units, forms):
    return _each_distinct(units, lambda name: forms[name[:2]].format(int(name[2:])))


def _each_distinct(values, write):
    codes, distinct = pd.factorize(values)
    return pd.Series(
        np.array([*map(write, distinct), ""], object)[codes], values.index, dtype="str"
    )
