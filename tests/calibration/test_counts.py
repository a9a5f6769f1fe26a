"""A count in a table of windows is a frequency: it adds evidence, where a weight does not."""

import pandas as pd
import pytest

import quaysim

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")

GATE = """network gate {}
variable scanner { type discrete [2] { up, down }; }
variable queue { type discrete [2] { short, long }; }
probability (scanner) { table 0.9, 0.1; }
probability (queue | scanner) { (up) 0.85, 0.15; (down) 0.25, 0.75; }
"""
DAYS = "scanner,queue,count\nup,short,710\nup,long,190\ndown,short,20\ndown,long,80\n"
STUDY = quaysim.load_study(None, {"audit.target": "queue=long"})


def sizes(write, text, network=GATE):
    audit = quaysim.check(STUDY, data=write("d.csv", text), network=write("n.bif", network))
    return sorted(audit["n"], reverse=True)


@pytest.mark.parametrize(
    "text",
    [
        DAYS,
        DAYS.replace("count", "Freq") + "up,short,0\nTotal,,1000\n",
        DAYS.replace(",", "  ").replace("count", "N"),
    ],
    ids=["count", "total", "spaces"],
)
def test_counted_rows_are_that_many_windows(write, text):
    with pytest.warns(quaysim.InputWarning, match="rows stand for 1,000 windows"):
        assert sizes(write, text) == pytest.approx([1000, 900, 100])


def test_weights_are_not_counts(write):
    assert max(sizes(write, DAYS.replace("count", "weight"))) < 4


def test_a_node_called_count_keeps_its_column(write):
    text = DAYS.replace("count", "frequency").replace("scanner", "count")
    assert sizes(write, text, GATE.replace("scanner", "count")) == pytest.approx([1000, 900, 100])


def test_counts_calibrate_as_the_rows_written_out(write):
    counted = pd.read_csv(write("d.csv", DAYS))
    long = counted.loc[counted.index.repeat(counted["count"]), ["scanner", "queue"]]
    first, second = (
        quaysim.calibrate(STUDY, data=data, network=write("n.bif", GATE))
        for data in (counted, long)
    )
    pd.testing.assert_frame_equal(first.scores, second.scores)


@pytest.mark.parametrize(
    ("cell", "words"),
    [("0.71", 'line 2.*columns.weight": "count"'), ("1e9", "limit"), ("-1", "line 2")],
)
def test_what_is_no_count_is_refused(write, cell, words):
    with pytest.raises(quaysim.InputError, match=words):
        sizes(write, DAYS.replace("710", cell))


def test_a_header_that_just_misses_a_node_is_pointed_out(write):
    with pytest.warns(
        quaysim.InputWarning, match='did you mean study={"input.columns.queue": "queues"}'
    ):
        sizes(write, DAYS.replace("queue", "queues"))
