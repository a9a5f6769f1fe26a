"""The rule base and evidential reasoning, against the paper and its recursive algorithm."""

import itertools
from dataclasses import replace
from importlib.resources import files

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import quaysim
from quaysim.reproduction import alyami
from quaysim.reproduction.comparison import read_paper
from quaysim.risk.hazards.beliefs import event_risk, utility, utility_bounds
from quaysim.risk.hazards.hierarchy import Event, HazardGroup, ranked_events
from quaysim.risk.hazards.reading import read_hazards

PORT_FILE = files("quaysim") / "examples" / "hazards-port.csv"
PORT = read_hazards(PORT_FILE)
SEEDS = st.integers(0, 10**6)


def random_system(rng, depth, uneven=False):
    """With `uneven`, weights differ and beliefs are incomplete."""
    names = itertools.count()

    def member(level):
        weight = rng.uniform(0.1, 5) if uneven else 1.0
        if level == depth or (level and rng.random() < 0.3):
            return Event(f"e{next(names)}", rng.dirichlet([1] * (3 + uneven))[:3], weight)
        return HazardGroup((), tuple(member(level + 1) for _ in range(rng.integers(1, 5))), weight)

    return member(0)


def events_of(system):
    return [member for member, _, _ in system.walk() if isinstance(member, Event)]


def changed(member, beliefs):
    if isinstance(member, Event):
        return replace(member, beliefs=np.array(beliefs.get(member.name, member.beliefs)))
    return replace(member, members=tuple(changed(own, beliefs) for own in member.members))


def recursive(member):
    """Equations 5 to 21 of Alyami et al. (2016), which take in one member at a time."""
    if isinstance(member, Event):
        return member.beliefs
    mass, by_weight, unknown = np.zeros(3), 1.0, 0.0
    for own in member.members:
        weight, beliefs = own.weight / sum(m.weight for m in member.members), recursive(own)
        new, rest, gap = weight * beliefs, 1 - weight, weight * (1 - beliefs.sum())
        k = 1 / (1 - (mass.sum() * new.sum() - mass @ new))
        mass = k * (mass * new + mass * (rest + gap) + (by_weight + unknown) * new)
        by_weight, unknown = k * by_weight * rest, k * (unknown * (gap + rest) + by_weight * gap)
    return mass / (1 - by_weight)


@given(SEEDS)
def test_an_events_risk_is_that_of_the_rule_base(seed):
    """The 81 rules are applied one by one, with a fourth state for unassigned belief."""
    priors = np.random.default_rng(seed).dirichlet([1] * 4, size=4)
    risk = sum(
        priors[range(4), grades].prod() * np.bincount(grades, minlength=4) / 4
        for grades in itertools.product(range(4), repeat=4)
    )
    assert event_risk(priors[:, :3]) == approx(risk[:3])


@given(SEEDS)
def test_beliefs_and_influence_agree_with_the_recursive_algorithm(seed):
    def middle(system):
        low, _, high = recursive(system)
        return (1 - low + high) / 2

    system = random_system(np.random.default_rng(seed), 3, uneven=True)
    assert system.beliefs == approx(recursive(system))
    for row in ranked_events(system).itertuples():
        if_high, if_low = (middle(changed(system, {row.event: b})) for b in ([0, 0, 1], [1, 0, 0]))
        rise, fall = if_high - middle(system), middle(system) - if_low
        assert (row.hri, row.lri, row.tri) == approx((rise, fall, (rise + fall) / 2))


def test_unassigned_belief_gives_an_interval():
    system = HazardGroup((), (Event("a", np.array([0.2, 0.2, 0.3])),))
    assert utility_bounds(system.beliefs) == approx((0.4, 0.7))
    assert utility_bounds(HazardGroup((), (Event("a", np.zeros(3)),) * 3).beliefs) == approx((0, 1))


def assert_axioms(system, rng, grades):
    """Belief moves to high from one of `grades`, in one parameter after another."""
    events = events_of(system)
    parameters = {event.name: np.tile(event.beliefs, (4, 1)) for event in events}
    before = utility(system.beliefs)
    for at in rng.permutation(4 * len(events))[:6]:
        name, source = events[at // 4].name, rng.choice(grades)
        beliefs = parameters[name][at % 4]
        step = beliefs[source] * rng.uniform(0.1, 1)
        beliefs[source] -= step
        beliefs[2] += step
        alone = np.tile(events[at // 4].beliefs, (4, 1))
        alone[at % 4] = beliefs
        assert utility(changed(system, {name: event_risk(alone)}).beliefs) > utility(system.beliefs)
        together = changed(system, {name: event_risk(own) for name, own in parameters.items()})
        assert utility(together.beliefs) > before  # the second axiom; the first is above
        before = utility(together.beliefs)


@given(SEEDS)
def test_both_axioms_hold_in_the_port(seed):
    assert_axioms(PORT, np.random.default_rng(seed), grades=[0, 1])


@given(SEEDS)
def test_both_axioms_hold_in_any_one_group_of_equal_weights(seed):
    rng = np.random.default_rng(seed)
    assert_axioms(random_system(rng, 1), rng, grades=[0, 1])


@given(SEEDS)
def test_both_axioms_hold_in_hierarchies_of_equal_weights_when_belief_leaves_low(seed):
    rng = np.random.default_rng(seed)
    assert_axioms(random_system(rng, 3), rng, grades=[0])


def test_the_method_itself_can_break_the_first_axiom_under_uneven_weights():
    system = HazardGroup(
        (), (Event("a", np.array([0.5, 0.5, 0]), 9), Event("b", np.array([0, 1, 0]), 1))
    )
    worse = changed(system, {"b": [0, 0, 1]})
    assert utility(recursive(worse)) < utility(recursive(system))
    assert ranked_events(system).set_index("event")["hri"]["b"] < 0


def test_the_port_case(reference):
    ranking, table = quaysim.rank_hazards(PORT_FILE), reference("alyami_events.csv")
    assert ranking.utility == approx(0.6569, abs=5e-5)
    assert list(ranking.events["event"][:6]) == ["HE9", "HE8", "HE6", "HE7", "HE16", "HE17"]
    ours = ranking.events.set_index("event").loc["HE" + table["event"].astype(str)]
    for column in ("low", "medium", "high", "hri_recomputed", "lri_recomputed", "tri_recomputed"):
        assert list(ours[column.split("_")[0]]) == approx(list(table[column]), abs=3e-6)


def test_the_reproduction(reference):
    table, rows = (
        reference("alyami_table4.csv").set_index("row"),
        list(alyami.comparisons(read_paper("alyami"))),
    )
    assert {row.item for row in rows} >= {"Table 2", "Table 4", "Axiom 1", "Axiom 2"}
    for row in rows:
        if row.item == "Table 4":
            expected = table.loc[int(row.quantity.split()[-1])]
            assert (row.published, row.ours) == approx(
                (expected["published"], expected["recomputed"]), abs=3e-6
            )
        if not row.note:
            assert row.ours == approx(row.published, abs=6e-5), row
