"""A state is read as people write it, and one that the terminal cannot be in is refused."""

import datetime
import re

import pytest

from quaysim import InputError, load_study
from quaysim.terminal.state import load_state, state_text

NOW = "2025-03-04 14:00"
STUDY = load_study()


def at(day, hour, minute=0):
    return datetime.datetime(2025, 3, day, hour, minute)


def test_a_short_state_is_completed_and_survives_being_written(tmp_path):
    state = load_state(
        {
            "time": NOW,
            "Conditions": {"Wind": "HIGH", "strike": {"state": "yes", "until": "06:00"}},
            "closure": {},
            "down": [
                {"fleet": "ht", "count": 2, "begun": False},
                {"unit": "HT 1", "since": "22:30", "until": "15:00"},
                {"unit": "qc2", "since": "9:05", "cause": "PM"},
            ],
            "alongside": [{"containers": 5, "loads": 7}, {"berth": 1, "name": "vessel 1"}],
            "waiting": [{"containers": 100, "name": 'The "Ö"'}],
        },
        STUDY,
    )
    assert [down.unit for down in state.down] == ["ht2", "ht3", "ht1", "qc2"]
    assert (state.down[2].since, state.down[2].until) == (at(3, 22, 30), at(4, 15))
    assert state.down[3].since == at(4, 9, 5)
    assert state.conditions["strike"].until == at(5, 6)
    assert state.given == {"wind": "high", "strike": "yes"}
    assert [(v.name, v.berth) for v in state.alongside] == [("vessel 2", 2), ("vessel 1", 1)]
    assert list(state.situation.values()) == [1, 2, 112, 1, 3, 0]
    (tmp_path / "now.toml").write_text(state_text(state), "utf-8")
    assert load_state(tmp_path / "now.toml", STUDY) == state


def test_offsets_go_on_the_terminals_clock():
    state = {
        "time": "2025-03-04T14:00+09:00",
        "down": [{"unit": "qc1", "since": "2025-03-04T01:00Z"}],
    }
    own = load_state(state, STUDY)
    assert (own.time, own.down[0].since) == (at(4, 14), at(4, 10))
    berlin = load_state(state, load_study({"input.timezone": "Europe/Berlin"}))
    assert (berlin.time, berlin.down[0].since) == (at(4, 6), at(4, 2))


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (
            {"down": [{"fleet": "qc", "count": 4}, {"unit": "qc1"}]},
            "5 quay cranes down, expected at",
        ),
        ({"down": [{"unit": "qc5"}]}, "'qc5', expected one of the study's: qc1 to qc4"),
        ({"down": [{"unit": "qc1", "fleet": "yc"}]}, "yc1 to yc8"),
        ({"down": [{"unit": "qc1"}, {"unit": "QC1"}]}, "'qc1' is listed more than once"),
        ({"down": [{"count": 2}]}, "down[1]: expected a unit"),
        (
            {"down": [{"unit": "qc1", "since": "2025-03-05 01:00"}]},
            "down[1].since: found 2025-03-05 01:00",
        ),
        (
            {"down": [{"unit": "qc1", "until": "2025-03-04 13:00"}]},
            "expected a time after the state's",
        ),
        ({"down": [{"unit": "qc1", "since": 4}]}, "down[1].since: found '4', expected a time"),
        ({"down": [{"unit": "qc1", "since": "25:00"}]}, "down[1].since: found '25:00'"),
        ({"alongside": [{}, {}, {}]}, "3 vessels, expected at most the study's timeline.berths"),
        ({"alongside": [{"berth": 3}]}, "alongside[1].berth: found 3"),
        ({"alongside": [{"berth": 1}, {"berth": 1}]}, "berth '1' is listed more than once"),
        ({"alongside": [{"cranes": 5}]}, "found 5 cranes"),
        ({"alongside": [{"containers": -1}]}, "alongside[1].containers: found '-1'"),
        ({"alongside": [{"arrived": "13:00", "berthed": "12:00"}]}, "no later than berthed"),
        ({"waiting": [{"name": "A"}]}, "waiting[1]: has no containers"),
        ({"waiting": [{"containrs": 1}]}, "did you mean 'containers'"),
        ({"conditions": {"wind": "gale"}}, "unknown state of wind"),
        ({"conditions": {"strike": True, "qc_operators": "high"}}, "during a strike"),
        ({"version": 2}, "upgrade quaysim"),
        ({"time": "14:00"}, "expected a date as well"),
    ],
)
def test_an_impossible_state_is_refused(state, message):
    with pytest.raises(InputError, match="^now: .*" + re.escape(message)):
        load_state({"time": NOW} | state, STUDY)
