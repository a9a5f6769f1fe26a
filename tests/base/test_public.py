"""Public functions take a string for a list and a dictionary for a study, and name their arguments."""

import inspect
import json
import pickle

import pandas as pd
import pytest

import quaysim
from quaysim import InputError, InputWarning
from quaysim.base.public import naming_arguments, public

FUNCTIONS = [f for name in quaysim.__all__ if inspect.isfunction(f := getattr(quaysim, name))]
WIND = "date,wind\n2024-01-01,5\n"


def test_every_public_function_is_marked_and_can_be_pickled():
    for function in FUNCTIONS:
        assert function.__code__ is public(len).__code__, function
        assert pickle.loads(pickle.dumps(function)) is function


def test_every_function_reads_a_dictionary_as_a_study(tmp_path):
    for function in FUNCTIONS:
        parameters = inspect.signature(function).parameters
        if "study" in parameters:
            endings = {"init": "toml", "export": "bif"}
            path = tmp_path / f"x.{endings.get(function.__name__, 'csv')}"
            files = {n: path for n, p in parameters.items() if p.default is p.empty}
            with pytest.raises(InputError, match=r"qc\.count"):
                function(study={"qc": {"count": -1}}, **files)


def test_a_dictionary_has_tables_or_dotted_keys_and_its_result_is_saved(tmp_path):
    study = quaysim.load_study({"qc.count": 5, "ht": {"count": 9}}, {"ht.count": 11})
    assert (study.qc.count, study.ht.count) == (5, 11)
    log = pd.DataFrame({"life": [3, 5, 8, 13, 21]})
    with pytest.warns(InputWarning):
        quaysim.fit_failures(log, {"qc.count": 5}, out=tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text())
    with pytest.raises(InputError, match="expected a file, a dictionary or a Study"):
        quaysim.load_study(5)


def test_a_string_is_a_list_of_one_or_is_refused():
    assert quaysim.query(nodes="total_delay").equals(quaysim.query(nodes=["total_delay"]))
    with pytest.raises(InputError, match="given: found 'rain=heavy', expected a dictionary"):
        quaysim.query(given="rain=heavy")
    with pytest.raises(InputError, match=r"utilities: .* a list of numbers"):
        quaysim.rank_hazards("x.csv", utilities="1,2,3")
    with pytest.raises(InputError, match="'plenty'"):
        quaysim.experiment(vary={"ht.count": "plenty"})


def test_python_is_told_arguments_and_the_command_line_flags(cli, write):
    file = write("w.csv", WIND)
    with pytest.warns(InputWarning, match=r'with study={"input.units.wind": "UNIT"}$'):
        quaysim.fit_weather(file)
    with pytest.raises(InputError, match=r'study={"input.columns.time": "HEADER"}$'):
        quaysim.fit_weather(pd.DataFrame({"wind (m/s)": [5]}))
    assert "--set input.units.wind=UNIT" in cli("fit", "weather", file).err


@pytest.mark.parametrize(
    ("message", "reworded"),
    [
        ("say --column 'wind=Top Wind'; or", 'say study={"input.columns.wind": "Top Wind"}; or'),
        ("give --column unit=, or", 'give study={"input.columns.unit": ""}, or'),
        ("choose with --fleet NAME", "choose with fleet=NAME"),
        ("move the run with --from", "move the run with `start`"),
        ("as by scram --ccf, or '--fleet'", "as by scram --ccf, or '--fleet'"),
    ],
)
def test_flags_become_arguments(message, reworded):
    assert naming_arguments(message, ["study", "fleet", "start"]) == reworded
