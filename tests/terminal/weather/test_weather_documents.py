"""Made-up weather, in layouts taken from each service's own description or writer."""

import json

import pytest

from quaysim import InputError
from tests.reading.test_tables import zipped
from tests.terminal.weather.test_weather_layouts import THREE_WINDS, fitted, lines, moment

WINDS = (4.0, 10.7, 10.8, 17.2)
ONE_HEAVY_DAY = {"rain": [1, 0, 0, 1]}


def late_rain(hour):
    """12 mm in the last two hours of the first day, stamped at their ends."""
    return 6.0 * (hour in (23, 24))


# NDBC: "Measurement Descriptions and Units", and the pages on its 5-day and hourly files.
STANDARD = "WSPD GST  WVHT   DPD   APD MWD   PRES  ATMP  WTMP  DEWP  VIS PTDY  TIDE"
IN_UNITS = "m/s  m/s     m   sec   sec degT   hPa  degC  degC  degC  nmi  hPa    ft"
REST = "  6.0   0.6     6   4.2 134 1016.5  29.3  30.5  24.4   MM +0.3    MM"
BUOYS = {
    "standard, in real time": lines(
        f"#YY  MM DD hh mm WDIR {STANDARD}\n#yr  mo dy hr mn degT {IN_UNITS}",
        lambda n: f"2025 07 01 0{9 - n} 50 120 {WINDS[n]:4}{REST}",
        4,
    ),
    "an hour of all stations": lines(
        f"#STN  #YY  MM DD hh mm WDIR {STANDARD}\n#Sub  #yr  mo dy hr mn degT {IN_UNITS}",
        lambda n: f"{'41008' if n < 4 else 'CHLV2'} 2025 07 01 00 {n}0 120 {WINDS[n % 4]:4}{REST}",
        6,
    ),
    "continuous winds, before 2007": lines(
        "YYYY MM DD hh mm DIR  SPD GDR  GSP  GMN",
        lambda n: f"2004 07 01 00 {n}0 120 {[*WINDS, 99.0][n]:4} 999 99.0 9999",
        5,
    ),
    "a last column that begins in mid-year": lines(
        "YYYY MM DD hh WD   WSPD GST  VIS  TIDE",
        lambda n: f"2000 07 01 0{n} 120 {WINDS[n]:4}  9.0 99.0" + " 99.00" * (n > 1),
        4,
    ),
}


@pytest.mark.parametrize("name", BUOYS)
def test_buoys(write, name):
    place = "41008" if "stations" in name else ""
    assert fitted(write("w.txt", BUOYS[name]), place=place)[0] == THREE_WINDS


def test_a_fixed_row_that_lacks_a_cell_in_the_middle_is_refused(write):
    text = (
        "YYYY MM DD hh WD   WSPD GST\n2000 07 01 00 120  4.0  9.0\n2000 07 01 01 120       19.0\n"
    )
    with pytest.raises(InputError, match="line 3: found 6 cells between spaces"):
        fitted(write("w.txt", text))


# DWD: the headers and parameters of the Climate Data Center's products.
def product(headers, cells, count, step_hours=1.0, form="%Y%m%d%H"):
    def row(n):
        return f"       5906;{moment(n * step_hours, form)};    3;{cells(n)};eor"

    return lines(f"STATIONS_ID;MESS_DATUM;{headers};eor", row, count)


CLIMATE = product(
    "QN_3;  FX;  FM;QN_4; RSK;RSKF; SDK;SHK_TAG;  NM; VPM;  PM; TMK; UPM; TXK; TNK; TGK",
    lambda n: f"  30.0;{WINDS[n]:6};    9;{[0, 0.5, -999, 10.1][n]:6};   6" + ";-999" * 10,
    4,
    24,
    "%Y%m%d",
)
PRODUCTS = {
    "daily climate": (CLIMATE, {**THREE_WINDS, "rain": [1, 1, 0, 1]}),
    "hourly wind of the synoptic reports": (
        product("QN_8;  FF;  DD", lambda n: f"{WINDS[n]:6}; 230", 4),
        THREE_WINDS,
    ),
    "wind by ten minutes": (
        product("  QN;FF_10;DD_10", lambda n: f"{WINDS[n]:6}; 230", 4, 1 / 6, "%Y%m%d%H%M"),
        THREE_WINDS,
    ),
    "rain by the minute": (
        product("  QN;RS_01;RS_IND_01", lambda n: "   0.01;   1", 1441, 1 / 60, "%Y%m%d%H%M"),
        {"rain": [0, 0, 0, 1]},
    ),
    "urban rain": (product("QN;NIEDERSCHLAGSHOEHE", late_rain, 49), ONE_HEAVY_DAY),
    "urban wind": (product("QN;WINDGESCHWINDIGKEIT", lambda n: WINDS[n], 4), THREE_WINDS),
}


@pytest.mark.parametrize("name", PRODUCTS)
def test_products_of_the_dwd(write, name):
    content, expected = PRODUCTS[name]
    assert fitted(write("produkt.txt", content))[0] == expected


def test_an_hourly_export_of_the_knmi_with_its_legend(write):
    head = (
        "# STN      LON(east)   LAT(north)     ALT(m)  NAME\n# 344:   4.447  51.962  -4.30  HAVEN\n"
        "# \n# YYYYMMDD = datum; \n# FH       = wind (in 0.1 m/s), per uur; \n# \n"
        "# STN,YYYYMMDD,   HH,   DD,   FH,   FF,   FX,  T10,   RH,   VV\n# "
    )
    rows = lines(
        head, lambda h: f"  344,20250701,{h + 1:5},  290,  108,   90,  250,     ,   -1,    4", 24
    )
    expected = {"wind": [0, 24, 0], "rain": [0, 1, 0, 0], "visibility": [0, 0, 24, 0]}
    assert fitted(write("w.txt", rows))[0] == expected


# Open-Meteo: what its writers of CSV and xlsx put out.
ABOVE = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation"
HOURS = lines(
    "time,wind_speed_10m (km/h),precipitation (mm)",
    lambda h: f"{moment(h)},{'NaN' if h == 9 else 40.0},{late_rain(h):.2f}",
    49,
)
HOURS_COUNTS = {"wind": [0, 48, 0], **ONE_HEAVY_DAY}


def bare_workbook(text):
    """Rows and cells without addresses, text in its cell, and times as days with all their digits."""

    def cell(value):
        if value.startswith("2025"):
            hours = next(h for h in range(99) if moment(h) == value)
            return f'<c s="1"><v>{(1751328000 + 3600 * hours) / 86400 + 25569!r}</v></c>'
        if value == "NaN":
            return '<c t="e"><v>#NUM!</v></c>'
        if value[0].isdigit():
            return f"<c><v>{value}</v></c>"
        return f'<c t="inlineStr"><is><t>{value}</t></is></c>'

    rows = "".join(
        f"<row>{''.join(map(cell, filter(None, row.split(','))))}</row>"
        for row in text.splitlines()
    )
    site = "http://schemas.openxmlformats.org"
    main, links = (
        f'xmlns="{site}/spreadsheetml/2006/main"',
        f"{site}/officeDocument/2006/relationships",
    )
    book = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet.main+xml"
    parts = {
        "[Content_Types].xml": f'<Types xmlns="{site}/package/2006/content-types">'
        f'<Override PartName="/xl/workbook.xml" ContentType="{book}"/></Types>',
        "xl/workbook.xml": f'<workbook {main} xmlns:r="{links}"><sheets>'
        '<sheet name="Sheet1" sheetId="1" r:id="a"/></sheets></workbook>',
        "xl/_rels/workbook.xml.rels": f'<Relationships xmlns="{site}/package/2006/relationships">'
        f'<Relationship Id="a" Type="{links}/worksheet" Target="worksheets/s.xml"/></Relationships>',
        "xl/styles.xml": f'<styleSheet {main}><numFmts><numFmt numFmtId="168" '
        r'formatCode="yyyy\-mm\-dd\Thh:mm"/></numFmts>'
        '<cellXfs><xf numFmtId="0"/><xf numFmtId="168"/></cellXfs></styleSheet>',
        "xl/worksheets/s.xml": f"<worksheet {main}><sheetData>{rows}</sheetData></worksheet>",
    }
    return zipped(**parts)


ONE_PLACE = f"{ABOVE}\n35.1,129.0,5.0,32400,Asia/Seoul,GMT+9\n\n{HOURS}"
EXPORTS = {
    "CSV": ONE_PLACE,
    "CSV without the place": HOURS.replace("10m (km/h),", "10m (km/h),temperature_2m (°C),")
    .replace(",40.0,", ",40.0,20,")
    .replace("NaN,", "NaN,20,"),
    "xlsx": bare_workbook(ONE_PLACE),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_exports_of_open_meteo(write, name):
    assert fitted(write("w", EXPORTS[name]))[0] == HOURS_COUNTS


def test_the_current_weather_of_several_places_is_no_record(write):
    head, *rows = HOURS.splitlines()
    text = (
        f"location_id,{ABOVE}\n0,35.1,129.0,5.0,0,GMT,GMT\n1,51.9,4.1,NaN,0,GMT,GMT\n\n"
        f"location_id,time,visibility (m)\n0,{moment(9)},50.00\n1,{moment(9)},50.00\n\n"
        + "\n".join([f"location_id,{head}", *(f"{at},{row}" for at in "01" for row in rows)])
    )
    found, notes = fitted(write("w.csv", text), place=1)
    assert (found, "'visibility (m)'" in notes) == (HOURS_COUNTS, True)


def test_the_current_weather_in_json_is_mentioned(write):
    content = {
        "utc_offset_seconds": 0,
        "current_units": {"time": "iso8601", "visibility": "m"},
        "current": {"time": moment(9), "interval": 900, "visibility": 50},
        "daily_units": {"time": "iso8601", "wind_speed_10m_max": "m/s"},
        "daily": {"time": [moment(24 * n, "%F") for n in range(4)], "wind_speed_10m_max": WINDS},
    }
    found, notes = fitted(write("w.json", json.dumps(content)))
    assert (found, "'visibility (m)'" in notes) == (THREE_WINDS, True)


def test_a_frame_of_open_meteos_client_is_in_its_usual_units(write):
    text = lines(
        ",date,temperature_2m,rain,snowfall,wind_speed_10m",
        lambda h: f"{h},{moment(h, '%F %T')}+00:00,1.5,0.0,{0.7 * late_rain(h)},39.999996",
        49,
    )
    found, notes = fitted(write("w.csv", text))
    assert found == {"wind": [0, 49, 0], **ONE_HEAVY_DAY}
    assert "'wind_speed_10m' states no unit and was read as km/h" in notes


def test_a_nested_value_among_json_records_is_mentioned(write):
    records = [{"date": "2025-07-01", "wind (m/s)": 12, "gusts": [14, 20]}]
    assert "not used: column 'gusts'" in fitted(write("w.json", json.dumps(records)))[1]
