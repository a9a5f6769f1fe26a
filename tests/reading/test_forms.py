"""The same records, written in random combinations of the forms that people use, read the same."""

import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest

from quaysim import InputError
from quaysim.reading.options import Input
from quaysim.records.failures.log import read_failure_log
from quaysim.records.moves.log import read_moves
from quaysim.sim.clock import MINUTE
from quaysim.terminal.calls import read_calls
from quaysim.terminal.weather import read_weather

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")
ZONE = "Europe/Amsterdam"
SEEDS = range(12)


class Writer:
    """A writer makes random choices of form, and collects the options that they call for."""

    def __init__(self, seed, folder):
        self.rng, self.folder = np.random.default_rng(seed), folder
        self.columns, self.units, self.options = [], {}, {}
        self.date_form = self.pick("%Y-%m-%d", "%d.%m.%Y", "%d-%b-%y", "%d.%m.%y", "%Y%m%d")
        self.unit_row = self.pick("above", "below")

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def add(self, header, cells):
        self.columns.append((header, list(cells)))

    def moment(self, name, times):
        """Add local times in one column or two. Times with a zone may also be written in it."""
        forms = ["one", "two", "two"] + (["offsets", "utc"] if times.tz else [])
        form = self.pick(*forms)
        if form == "offsets":
            self.add(name, map(pd.Timestamp.isoformat, times))
        elif form == "utc":
            self.add(f"{name} (UTC)", times.tz_convert("UTC").strftime("%Y-%m-%d %H:%M"))
        elif form == "one":
            self.add(name, times.strftime(f"{self.date_form} %H:%M"))
        else:
            gap = self.pick(" ", "_", "")
            self.add(f"{name}{gap}Date".strip(" _"), times.strftime(self.date_form))
            clock = times.strftime(self.pick("%H:%M", "%H:%M:%S", "%I:%M %p", "%H%M"))
            self.add(f"{name}{gap}Time".strip(" _"), clock)

    def quantity(self, name, values, sizes):
        unit = self.pick(*sizes)
        where = self.pick("brackets", "run in", "row")
        if where == "row":
            self.units[name] = unit
        run_in = f"{name}_{unit}" if unit[0].isdigit() else name + unit.title()
        header = {"brackets": f"{name} ({unit})", "run in": run_in, "row": name}[where]
        self.add(header, ("" if np.isnan(v) else f"{v / sizes[unit]:.6f}" for v in values))

    def end(self, name, duration_name, starts, ends):
        minutes = (ends - starts).total_seconds().astype(int) // 60
        form = self.pick("moment", "number", "clock")
        if form == "moment":
            self.moment(name, ends)
        elif form == "number":
            self.quantity(duration_name, minutes, {"min": 1, "hours": 60})
        else:
            self.add(duration_name, (f"{n // 60}:{n % 60:02d}" for n in minutes))

    def save(self, place_header, merged=None):
        """Write the table, perhaps with a second place and with unused columns of one name."""
        length = len(self.columns[0][1])
        if self.pick(True, False):
            self.add("Flag", ["a"] * length)
            self.add("Flag", ["b"] * length)
        several = self.pick(True, False)
        if several:
            self.columns = [(header, cells + cells) for header, cells in self.columns]
            self.add(place_header, ["North"] * length + ["South"] * length)
        columns = [self.columns[at] for at in self.rng.permutation(len(self.columns))]
        headers = [header for header, _ in columns]
        top = [headers]
        if self.units:
            top.insert(self.unit_row == "below", [self.units.get(header, "") for header in headers])
        top = self.pick([], [["Report of the port"], []]) + top
        rows = top + [list(row) for row in zip(*(cells for _, cells in columns), strict=True)]
        if merged and self.pick(True, False):
            return self._workbook(rows, len(top), headers.index(merged)), several
        path = self.folder / "records.csv"
        with path.open("w", newline="") as file:
            csv.writer(file, delimiter=self.pick(",", "\t", "|")).writerows(rows)
        return path, several

    def _workbook(self, rows, first, column):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        cells = pd.Series([row[column] for row in rows[first:]], range(first + 1, len(rows) + 1))
        for _, run in cells.groupby((cells != cells.shift()).cumsum()):
            book.active.merge_cells(None, run.index[0], column + 1, run.index[-1], column + 1)
        book.save(self.folder / "records.xlsx")
        return self.folder / "records.xlsx"

    def read(self, reader, place_header="Terminal", merged=None):
        path, several = self.save(place_header, merged)
        if several:
            with pytest.raises(InputError, match=r"2 places.*input\.place"):
                reader(path, Input(**self.options))
        return reader(path, Input(**self.options, place="North" if several else ""))


def spells_across_a_clock_change():
    """Return the starts and ends of 12 spells of 9 to 20 hours, one of which spans the change."""
    starts = pd.date_range("2024-10-19 21:10", periods=12, freq="24h", tz=ZONE)
    return starts, starts + pd.to_timedelta(545 + 60 * np.arange(12), unit="min")


@pytest.mark.parametrize("seed", SEEDS)
def test_stops(seed, tmp_path):
    starts, ends = spells_across_a_clock_change()
    writer = Writer(seed, tmp_path)
    writer.options["timezone"] = ZONE
    writer.add("Unit", ["QC1"] * 12)
    writer.moment("Start", starts)
    writer.end("End", "Downtime", starts, ends)
    log = writer.read(read_failure_log, merged="Unit")
    hours = (545 + 60 * np.arange(12)) / 60
    assert log.repairs["hours"].tolist() == pytest.approx(hours)
    assert log.events["time"].max() == pytest.approx((24 - hours[:-1]).sum())


@pytest.mark.parametrize("seed", SEEDS)
def test_calls(seed, tmp_path):
    starts, ends = spells_across_a_clock_change()
    writer = Writer(100 + seed, tmp_path)
    writer.options["timezone"] = ZONE
    writer.add("Containers", range(400, 412))
    writer.moment(writer.pick("Arrival", "ETA"), starts)
    writer.end("Departure", "Stay", starts, ends)
    calls = writer.read(read_calls).usable
    assert calls["arrival"].tolist() == starts.tz_localize(None).tolist()
    assert (60 * calls["recorded_stay_hours"]).tolist() == pytest.approx(545 + 60 * np.arange(12))


@pytest.mark.parametrize("seed", SEEDS)
def test_moves(seed, tmp_path):
    writer = Writer(200 + seed, tmp_path)
    writer.options["timezone"] = ZONE
    night = writer.pick("2024-10-27", "2024-03-31")
    fetched = pd.date_range(f"{night} 00:00", periods=60, freq="4min", tz=ZONE)
    completed = fetched + pd.Timedelta(minutes=7)
    boxes, per_leg = [f"BOX{n}" for n in range(60)], writer.pick(True, False)
    if per_leg:
        order = fetched.append(completed).argsort()
        writer.moment("Completed", fetched.append(completed)[order])
        writer.add("Unit Nbr", np.array(boxes * 2)[order])
        writer.add("Crane", np.repeat(["QC1", ""], 60)[order])
        writer.add("Move Kind", ["Discharge"] * 120)
    else:
        writer.moment("Fetched", fetched)
        writer.end("Completed", "Duration", fetched, completed)
        writer.add("Crane", ["QC1"] * 60)
    moves = writer.read(read_moves, merged=None if per_leg else "Crane").boxes
    assert moves.crane.tolist() == [0] * 60
    assert (moves.at_quay / MINUTE).tolist() == list(range(0, 240, 4))
    assert (moves.at_stack / MINUTE).tolist() == list(range(7, 247, 4))


@pytest.mark.parametrize("seed", SEEDS)
def test_weather(seed, tmp_path):
    writer = Writer(300 + seed, tmp_path)
    times = pd.date_range("1999-12-30 00:52", periods=96, freq="h")
    records = pd.DataFrame({"wind": 4.0, "rain": 0.0, "visibility": 9000.0, "type": "FM-15"}, times)
    records.iloc[[30, 31, 60, 80], :3] = [
        [12, 0.5, 800],
        [20, 0.5, 150],
        [12, 7, 300],
        [4, 15, 900],
    ]
    if writer.pick(True, False):  # extra reports, with running totals
        extra = records.iloc[[30, 31, 60]].assign(type="FM-16").shift(-20, freq="min")
        records = pd.concat([records, extra]).sort_index()
        if writer.pick(True, False):
            writer.add("Report Type", records["type"])
    if writer.pick(True, False):
        records["rain"] = records["rain"].replace(0, np.nan)
        writer.options["blank_rain"] = "dry"
    if writer.pick(True, False):
        writer.add("Time", records.index.strftime(f"{writer.date_form} %H:%M"))
    else:
        writer.add("Date", records.index.strftime(writer.date_form))
        writer.add("Time", records.index.strftime(writer.pick("%H:%M", "%I:%M %p", "%H%M")))
    writer.quantity("Wind Speed", records["wind"], {"m/s": 1, "km/h": 1 / 3.6, "mph": 0.44704})
    writer.quantity("Precipitation", records["rain"], {"mm": 1, "in": 25.4, "0.1mm": 0.1})
    writer.quantity("Visibility", records["visibility"], {"km": 1000, "10m": 10, "miles": 1609.344})
    weather = writer.read(read_weather, place_header="Station")
    assert weather.codes.index.tolist() == times.tolist()
    counts = {node: list(states.values()) for node, states in weather.counts().items()}
    assert counts == {"wind": [93, 2, 1], "rain": [1, 1, 1, 1], "visibility": [92, 2, 1, 1]}
