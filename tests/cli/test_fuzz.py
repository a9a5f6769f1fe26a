"""Damaged files give a result or an InputError, and never anything else."""

import json
import random

import pytest

import quaysim
from quaysim.bn.formats.files import read_network, render_network
from quaysim.calibration.recorded import read_windows
from quaysim.terminal.calls import read_calls
from tests.bn.test_formats import random_network
from tests.terminal.weather.test_weather import KNMI_DAILY
from tests.terminal.weather.test_weather_layouts import BUOY_YEAR, METEO, METEO_JSON

STUDY = quaysim.load_study()
NETWORK = random_network(3)
SPLINTERS = [*b"\"',;=.-:/\\{}[]()<>&%#|\t\n\r\0 09e\xff\xc3"]
WORDS = [
    b"nan",
    b"inf",
    b"1e999",
    b"-1",
    b"99999999999999999999",
    b"true",
    b"[]",
    b"{}",
    b'""',
    "٣".encode(),
]
TOML = (
    "version=1\nqc.count=3\nqc.life={shape=2}\npriors.wind={low=1}\n"
    "cuts.qc_delay=[0.1,0.2]\ntimeline.given.wind='low'\n"
)

READERS = {
    **{
        f"n{s}": (render_network(NETWORK, s), read_network)
        for s in (".bif", ".net", ".xdsl", ".xmlbif")
    },
    "study.toml": (TOML, quaysim.load_study),
    "knmi.txt": (KNMI_DAILY, quaysim.fit_weather),
    "weather.csv": (
        "date;time;wind (kn);rain (mm)\n13/01/2024;01:00;1,5;0\n13/01/2024;13:00;30;2\n"
        "14 Jan 2024;01:00;;1\n",
        quaysim.fit_weather,
    ),
    "buoy.txt": (BUOY_YEAR, quaysim.fit_weather),
    "meteo.json": (json.dumps(METEO_JSON), quaysim.fit_weather),
    "meteo.csv": (
        METEO + "time,wind_speed_10m (kn)\n1751328000,4\n1751331600,9 kn\n\n"
        "time,rain_sum (mm),showers_sum (mm)\n2025-07-01T00:00+09:00,T,1\nTotal,1,1\n",
        quaysim.fit_weather,
    ),
    "calls.csv": (
        "vessel,arrival,departure,containers\nA,2024-01-01T10:00Z,1/13/24 2:00 PM,12\n"
        "B,45300.5,20240201,1 200\n",
        lambda path: read_calls(path, STUDY.input),
    ),
    "windows.csv": (
        "n0,n1,weight,block\ns0,s1,0.5,a\ns1,,2,b\n",
        lambda path: read_windows(path, NETWORK, STUDY),
    ),
}
TABLES = (".txt", ".csv", ".json")  # These are the slowest to read.


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at, other = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
        piece = rng.choice(
            [b"", bytes([rng.choice(SPLINTERS)]), rng.choice(WORDS), data[other : other + 30]]
        )
        data[at : at + rng.choice([0, 1, 3, 20])] = piece
    return bytes(data)


@pytest.mark.filterwarnings("error", "ignore::quaysim.InputWarning")
@pytest.mark.parametrize("name", READERS)
def test_damage_never_causes_a_traceback(write, name):
    text, read = READERS[name]
    read(write(name, text))
    rng, refused = random.Random(name), 0
    for _ in range(25 if name.endswith(TABLES) else 120):
        data = damaged(text.encode(), rng)
        try:
            read(write(name, data))
        except quaysim.InputError as error:
            assert name in str(error), data
            refused += 1
        except Exception as error:
            raise AssertionError(data) from error
    assert refused > 0
