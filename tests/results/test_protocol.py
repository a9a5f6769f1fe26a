"""Every result gives Python, JSON and the terminal the same findings, and can be saved later."""

import json
import pickle
from pathlib import Path

import pandas as pd
import pytest

import quaysim
from quaysim.results.result import Result
from tests.results.small_runs import EXAMPLES, FOLDER_COMMANDS, arguments_of

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")


def test_every_public_result_follows_the_protocol_and_has_a_small_run():
    classes = {name: getattr(quaysim, name) for name in quaysim.__all__ if name[0].isupper()}
    others = {name for name, kind in classes.items() if not issubclass(kind, Result)}
    assert others == {"InputError", "InputWarning", "Study"}
    assert len({classes[name]._kind for name in classes.keys() - others}) == len(FOLDER_COMMANDS)


@pytest.mark.parametrize("command", FOLDER_COMMANDS)
def test_a_result_holds_what_its_command_prints_and_writes(cli, blank_figures, command):
    results = []
    blank_figures.append(results.append)
    run = cli(*arguments_of(command), "--out", "out")
    assert run.code == 0, run.err
    result = pickle.loads(pickle.dumps(results[0]))
    stored = json.loads(Path("out/summary.json").read_bytes())

    assert result.findings
    assert [line for line in result.findings if line not in run.out + run.err] == []
    assert stored["findings"] == result.summary()["findings"] == result.findings
    assert json.loads(result.to_json()).items() <= stored.items()
    assert result.tables and all(isinstance(t, pd.DataFrame) for t in result.tables.values())
    assert set(result.figure_names) == {file.stem for file in Path("out").glob("figures/*")}
    assert result._repr_html_().count("<li>") >= len(result.findings)
    if command != "timeline":  # The command streams its tables, and does not hold them.
        assert json.loads((result.save("later") / "summary.json").read_bytes()) == stored


def test_figures_are_drawn_one_at_a_time_or_all():
    ranking = quaysim.rank_hazards(EXAMPLES / "hazards-port.csv")
    assert list(ranking.draw()) == ranking.figure_names == ["ranking"]
    assert ranking.draw("ranking").axes
    with pytest.raises(quaysim.InputError, match="did you mean 'ranking'"):
        ranking.draw("rankings")
