"""The help, and the messages for a command line of the wrong form."""

import shlex

import pytest

from docs.refresh import commands


@pytest.mark.parametrize(("name", "command"), list(commands()), ids=list(dict(commands())))
def test_each_commands_help_is_plain_and_has_an_example_that_parses(cli, name, command):
    shown = " ".join(cli(*name.split(), "--help").out.split())
    assert command.epilog in shown
    _, found, example = command.epilog.partition(f"Example: quaysim {name} ")
    assert found
    assert not [mark for mark in ("<bool>", "[[") if mark in shown]
    command.make_context(name, shlex.split(example))


@pytest.mark.parametrize(
    ("line", "form"),
    [
        ("query --given rain heavy", "--given rain=heavy"),
        ("query --given rain heavy --given wind high", "--given rain=heavy"),
        ("query --set qc.count 6", "--set qc.count=6"),
        ("query calibrated.bif", "--network calibrated.bif"),
    ],
)
def test_a_wrong_form_is_shown_the_right_one(cli, line, form):
    assert cli(*line.split()).refused(form)
