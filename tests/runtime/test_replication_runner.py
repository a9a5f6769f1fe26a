import doctest

import pytest

from quaysim.runtime import replications
from quaysim.runtime.replications import run_batches, run_replications
from quaysim.runtime.workers import workers


def test_the_examples_in_the_docstring_hold():
    failed, tried = doctest.testmod(replications)
    assert tried and not failed


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("size", [1, 2, 9])
def test_each_waiting_run_is_made_once_and_counted(jobs, size):
    made, counted = [], []

    def simulate(case, number):
        made.append((case, number))
        return case * number

    with workers(jobs) as pool:
        runs = run_replications(
            pool,
            simulate,
            ["a", "b", "a"],
            range(1, 4),
            finished={("a", 2)},
            batch_size=size,
            progress=counted.append,
            holds_gil=False,
        )
        results = dict(runs)
    assert results == {
        ("a", 1): "a",
        ("a", 3): "aaa",
        ("b", 1): "b",
        ("b", 2): "bb",
        ("b", 3): "bbb",
    }
    assert sorted(made) == sorted(results)
    assert sum(counted) == 5


def test_batches_have_their_cases_size_and_no_gap_and_the_early_ones_come_first():
    with workers(1) as pool:
        batches = run_batches(
            pool,
            lambda case, numbers: list(numbers),
            "ab",
            range(5),
            finished={("b", 1)},
            batch_size={"a": 2, "b": 3}.get,
        )
        found = [(case, numbers) for (case, _), numbers in batches]
    assert found == [("a", [0, 1]), ("b", [0]), ("a", [2, 3]), ("b", [2, 3, 4]), ("a", [4])]
