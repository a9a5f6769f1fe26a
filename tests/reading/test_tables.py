"""The one reader of tables: every way of saving a table gives the same table."""

import io
import zipfile

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quaysim import InputError, InputWarning
from quaysim.reading import text as text_module
from quaysim.reading.cells import parse_date
from quaysim.reading.options import Input
from tests.reading.sheets import read_table

COLUMNS = {"unit": ("crane",), "cost": (), "day": ()}
CLEAN = "unit,cost,day\nGrúa 1,1234.5,2024-01-31 14:30\nB,0.25,2024-02-01 00:00\n"
EXPECTED = (
    ["Grúa 1", "B"],
    [1234.5, 0.25],
    [pd.Timestamp("2024-01-31 14:30"), pd.Timestamp("2024-02-01")],
)


def content(path, **options):
    sheet = read_table(path, COLUMNS, Input(**options))
    return sheet.text("unit").tolist(), sheet.numbers("cost").tolist(), sheet.dates("day").tolist()


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return buffer.getvalue()


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]),
    separator=st.sampled_from([",", ";", "\t", ", ", "|"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Costs, by unit\n\n", "sep=;\n", "Exported;by;a;long;named;tool\n"]),
    header=st.sampled_from([("unit", "cost", "day"), (" CRANE", "Cost (EUR) ", "Day")]),
    costs=st.sampled_from(
        [("1234.5", ".25"), ("1.234,5", "0,25"), ("1,234.5", "2.5e-1"), ("1\xa0234,5", "0,25")]
    ),
    days=st.sampled_from(
        [
            ("2024-01-31T14:30:00", "2024-01-31 24:00"),
            ("31/01/2024 14:30", "1/2/2024"),
            ("1/31/24 2:30 PM", "2/1/24"),
            ("31.01.2024 14:30", "01.02.2024"),
            ("2024/01/31 14:30", "20240201"),
            ("31 Jan 2024 14:30", "February 1, 2024"),
            ("45322.6041666667", "45323"),
            ("2024-01-31T15:30+01:00", "2024-02-01T00:00Z"),
        ]
    ),
)
def test_every_dialect_reads_as_the_clean_file(
    write, encoding, separator, end, title, header, costs, days
):
    rows = [header, ("Grúa 1 ", costs[0], days[0]), ("", "", ""), ("B", costs[1], days[1])]
    text = title + "\n".join(separator.join(f'"{cell}"' for cell in row) for row in rows) + "\n\n"
    assert content(write("t.csv", text.replace("\n", end).encode(encoding))) == EXPECTED


def test_workbooks_archives_parquet_and_frames(write, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Costs")
    for row in [["A title"], [], list(COLUMNS), *zip(*EXPECTED, strict=True)]:
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    frame = pd.DataFrame(dict(zip(COLUMNS, EXPECTED, strict=True)))
    for table in (
        tmp_path / "t.xlsx",
        write("t.zip", zipped(t=CLEAN)),
        write("t.pq", frame.to_parquet()),
        frame,
    ):
        assert content(table) == EXPECTED
    assert read_table(tmp_path / "t.xlsx", COLUMNS).cells.index.tolist() == [4, 5]
    with pytest.raises(InputError, match="did you mean 'Costs'"):
        content(tmp_path / "t.xlsx", sheet="cost")


def test_code_pages(write):
    with pytest.warns(InputWarning, match="input.encoding"):
        assert content(write("t.csv", CLEAN.encode("cp1252"))) == EXPECTED
    polish = write("t.csv", CLEAN.replace("Grúa", "Żuraw").encode("cp1250"))
    assert content(polish, encoding="cp1250")[0][0] == "Żuraw 1"
    korean = write("t.csv", CLEAN.replace("cost", "비용").replace("ú", "u").encode("cp949"))
    assert content(korean, columns={"cost": "비용"})[1] == EXPECTED[1]


@pytest.mark.parametrize(
    ("text", "option", "column", "readings"),
    [
        (
            "unit,cost,day\nA,1,03/02/2024",
            "date_order",
            2,
            {"day-first": "2024-02-03", "month-first": "2024-03-02"},
        ),
        ("unit;cost;day\nA;1.234;2024-01-01", "decimal", 1, {"point": "1.234", "comma": "1234"}),
        ('unit,cost,day\nA,"1,234",2024-01-01', "decimal", 1, {"point": "1234", "comma": "1.234"}),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(write, text, option, column, readings):
    with pytest.raises(InputError, match=f"line 2.*input.{option}"):
        content(write("t.csv", text))
    for setting, expected in readings.items():
        assert str(content(write("t.csv", text), **{option: setting})[column][0]).startswith(
            expected
        )


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (CLEAN + "\nC,n/a,2024-01-01", "line 5: cost: found 'n/a', expected a number"),
        (CLEAN + "C,inf,2024-01-01", "line 4: cost"),
        (CLEAN + 'C,"0,5",2024-01-01', "line 4: cost"),
        (CLEAN + "C,1,2024-13-01", "line 4: day"),
        (CLEAN + "C,1,2024-02-30", "line 4: day"),
        (CLEAN + "C,1,March 2024", "line 4: day"),
        (CLEAN + "C,1,14:30", "line 4: day"),
        (CLEAN + "C,1", "line 4: day: found nothing"),
        (CLEAN + "C,1,5,2024-01-01", "line 4: found 4 cells"),
        (CLEAN.replace("Grúa", '"Grúa'), "line 2.*quote"),
        (CLEAN.replace("day", "cost"), "2 columns"),
        (CLEAN.replace("cost", "price"), "no column 'cost'.*--column cost=HEADER"),
        ("unit,cost,day\n", "no rows"),
        (" \n", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\x01\x02", "not a text file"),
        (b"PK\x03\x04broken", "damaged"),
        (b"PAR1broken", "damaged"),
        (zipped(a=CLEAN, b=CLEAN), "2 files"),
        (zipped(**{"xl/workbook.xml": "<"}), "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
@pytest.mark.filterwarnings("ignore::quaysim.InputWarning")
def test_a_faulty_table_is_refused_with_the_line(write, data, message):
    with pytest.raises(InputError, match=f"t.csv.*{message}"):
        content(write("t.csv", data))


def test_limits_are_met_before_reading(write, tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(text_module.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 500 MB"):
        content(tmp_path / "big.csv")
    with pytest.raises(InputError, match="unzips to more"):
        text_module.open_zip(zipped(t="0" * 2**21), "t.zip", limit=2**20)
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(InputError, match="cannot be read"):
            content(path)


@given(st.datetimes(pd.Timestamp("1970").to_pydatetime(), pd.Timestamp("2060").to_pydatetime()))
def test_any_date_survives_its_usual_spellings(moment):
    moment = moment.replace(microsecond=0)
    for form, order in [
        ("%d/%m/%y %H:%M:%S", "day-first"),
        ("%m-%d-%Y %I:%M:%S %p", "month-first"),
        ("%d-%b-%Y %X", "auto"),
    ]:
        assert parse_date(moment.strftime(form), "date", order) == moment


def test_a_name_saved_as_a_number_is_the_same_name(write):
    sheet = read_table(write("t.csv", "unit\n101\n101.0\n1.10"), COLUMNS)
    assert sheet.text("unit").tolist() == ["101", "101", "1.10"]
    assert sheet.choices("unit", ["101.0", "1.10"]).tolist() == ["101.0", "101.0", "1.10"]
