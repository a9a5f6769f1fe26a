"""Whatever a reader leaves of a table is mentioned, once."""

import dataclasses
import warnings

import openpyxl
import pytest

from quaysim import InputError, InputWarning
from quaysim.reading.options import Input
from quaysim.reading.tables import open_table
from tests.reading.sheets import read_table

COLUMNS = {"unit": ("crane",), "cost": ("price",), "day": ()}


def test_one_note_lists_columns_worksheets_and_rows(tmp_path):
    book = openpyxl.Workbook()
    book.active.title, book.active.sheet_state = "Old", "hidden"
    for sheet, cost in ((book.active, 1), (book.create_sheet("New"), 2)):
        for row in (["unit", "cost", "day", "colour", "ours"], ["A", cost], ["B", 9]):
            sheet.append(row)
    book.create_sheet("Empty")
    book.active = 1
    book.save(tmp_path / "t.xlsx")
    with pytest.warns(InputWarning) as notes, open_table(tmp_path / "t.xlsx", COLUMNS) as sheet:
        assert "day" in sheet  # found, but never read
        first = dataclasses.replace(sheet, cells=sheet.cells[sheet.text("unit") == "A"])
        assert first.numbers("cost").tolist() == [2]
        sheet.pass_over(["ours"])
        sheet.leave_out([3], "other units")
    (note,) = (str(note.message) for note in notes)
    assert "not used: columns 'day', 'colour'; worksheet 'Old' ('New' was read" in note
    assert note.endswith("other units on line 3")


def test_a_column_that_the_user_ignores_is_absent_and_needs_no_note(write):
    file = write("t.csv", "unit,cost,price\nA,1,2")
    with (
        warnings.catch_warnings(action="error"),
        open_table(file, COLUMNS, Input(columns={"cost": ""})) as sheet,
    ):
        assert "cost" not in sheet
        assert sheet.text("unit").tolist() == ["A"]


@pytest.mark.parametrize("header", ["costs (EUR)", "Net price paid"])
def test_a_missing_column_suggests_the_nearest_unused_one(write, header):
    sheet = read_table(write("t.csv", f"unit,colour,{header}\nA,red,2"), COLUMNS)
    with pytest.raises(InputError) as refusal:
        sheet.numbers("cost")
    assert f"--column 'cost={header}'" in str(refusal.value)
