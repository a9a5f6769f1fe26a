"""The secondary columns of fault trees and hazard rankings, by hand."""

import pandas as pd
from pytest import approx

import quaysim

TREE = """version = 1
[gates]
stops = { or = ["brake", "no_power"] }
no_power = { and = ["grid", "generator"] }
[events]
brake = 0.1
grid = 0.2
generator = 0.3
"""


def stops(brake=0.1, grid=0.2, generator=0.3):
    return 1 - (1 - brake) * (1 - grid * generator)


def test_cut_sets_and_second_copies_have_their_probabilities(write):
    tree = quaysim.analyse_tree(write("tree.toml", TREE))
    assert tree.likeliest["order"].tolist() == [1, 2]
    assert tree.likeliest["probability"].tolist() == approx([0.1, 0.2 * 0.3])
    copies = tree.redundancy.set_index("event")
    for event, chance in {"brake": 0.1, "grid": 0.2, "generator": 0.3}.items():
        doubled = stops(**{event: chance**2})
        found = copies.loc[event, ["top_probability", "reduction"]]
        assert found.tolist() == approx([doubled, 1 - doubled / stops()])


def test_a_tree_with_a_second_copy_keeps_the_probability_without_it(write):
    tree = quaysim.analyse_tree(write("tree.toml", TREE), redundant=["grid"])
    found = tree.probability, tree.baseline_probability, tree.reduction
    assert found == approx((stops(grid=0.04), stops(), 1 - stops(grid=0.04) / stops()))


def test_a_group_of_one_event_has_that_events_beliefs_and_bounds():
    rows = [("fire", "quay", 0.2, 0.3, 0.1), ("flood", "yard", 1, 0, 0)]
    ranking = quaysim.rank_hazards(
        pd.DataFrame(rows, columns=["event", "group", "low", "medium", "high"])
    )
    expected = {"weight": 0.5, "low": 0.2, "medium": 0.3, "high": 0.1, "unassigned": 0.4}
    expected |= {"utility_min": 0.25, "utility": 0.45, "utility_max": 0.65}
    assert ranking.groups.set_index("group").loc["quay"].to_dict() == approx(expected)
    event = ranking.events.set_index("event").loc["fire", list(expected)]
    assert event.to_dict() == approx(expected)
