import warnings

import pandas as pd
import pytest

import quaysim

MIDNIGHT = pd.Timestamp("2025-06-02")  # a Monday


class Quay:
    """This writes records by hand. Its cranes lift every 2 minutes, and times are hours since MIDNIGHT."""

    #: With these, the undisturbed terminal makes exactly 30 moves a crane hour.
    STUDY = (
        *(("qc.count", 2), ("qc.moves_per_hour", 30), ("qc.cv", 0), ("ht.count", 10), ("ht.cv", 0)),
        *(("ht.loaded_minutes", 3), ("ht.empty_minutes", 2), ("yc.count", 4), ("yc.cv", 0)),
        ("yc.moves_per_hour", 30),
    )

    def __init__(self):
        self.lifts, self.notes = [], ""

    @staticmethod
    def at(hours):
        return None if hours is None else MIDNIGHT + pd.Timedelta(minutes=round(60 * hours))

    def work(self, crane, vessel, start, end, every=2):
        minutes = range(round(60 * start) + every, round(60 * end) + 1, every)
        self.lifts += [(crane, vessel, self.at(minute / 60)) for minute in minutes]
        return self

    @property
    def moves(self):
        moves = pd.DataFrame(self.lifts, columns=["crane", "vessel", "time_of_fetch"])
        return moves.sort_values("time_of_fetch").assign(kind="discharge")

    def table(self, columns, *rows):
        """Numbers under a header that names a time are hours."""
        table = pd.DataFrame(rows, columns=columns.split())
        for name in {"start", "end", "arrival", "berthed", "departure", "time"} & set(table):
            table[name] = [self.at(None if pd.isna(h) else h) for h in table[name]]
        return table

    def stops(self, *rows):
        return self.table("unit type start end", *rows)

    def calls(self, *rows):
        return self.table("vessel arrival departure containers", *rows)

    def weather(self, hours, wind=(), fog=()):
        rows = [(h, dict(wind).get(h, 3), 0, 150 if h in fog else 9000) for h in hours]
        return self.table("time wind_(m/s) rain_(mm) visibility_(m)", *rows)

    def study(self, settings=()):
        return quaysim.load_study(None, dict(self.STUDY) | dict(settings))

    def observe(self, settings=(), moves=None, **records):
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always", quaysim.InputWarning)
            result = quaysim.observe(
                self.moves if moves is None else moves, self.study(settings), **records
            )
        assert all(note.category is quaysim.InputWarning for note in notes), notes
        self.notes = "\n".join(str(note.message) for note in notes)
        return result


@pytest.fixture
def quay():
    return Quay()
