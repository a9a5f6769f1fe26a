"""These checks refuse a network that cannot be simulated or audited, and say what to change."""

from collections.abc import Sequence

from quaysim.base.errors import InputError, listing, notify
from quaysim.bn.amounts import is_refined
from quaysim.bn.network import Network
from quaysim.bn.terminal_names import is_terminal
from quaysim.terminal import nodes
from quaysim.terminal.nodes import ADDED_NODES
from quaysim.terminal.study.factors import factor_to_write
from quaysim.terminal.study.schema import Scenario, Study

_MOST_SHOWN = 3


def check_simulable(network: Network, study: Study, scenarios: Sequence[Scenario] = ()) -> None:
    """Refuse a network that the simulation can say nothing about, or evidence that it cannot draw."""
    if not is_terminal(network):
        raise InputError(
            f"the network has none of the nodes {listing(nodes.DELAYS)}, so the terminal cannot be "
            "simulated for it; give observations with --data FILE, or if it has them under other "
            'names, say so as in --set names.nodes.total_delay="MyName"'
        )
    for node, states in network.states.items():
        if node in study.states and states != study.states[node]:
            raise InputError(
                f"the network's {node} has states {listing(states)}, expected the simulation's "
                f"{listing(study.states[node])}; {how_to_match(node, states, study)}, or give "
                "observations with --data FILE"
            )
    unknown = [node for node in network.states if node not in study.states]
    if given := [node for node in unknown if any(node in scenario.given for scenario in scenarios)]:
        raise InputError(_unsimulated(network, given, ", so it cannot be given"))
    if unknown := [node for node in unknown if not (node in ADDED_NODES and is_refined(network))]:
        notify(_unsimulated(network, unknown, ""))


def check_auditable(network: Network) -> None:
    """Refuse a refined network, which has no assumed rows."""
    if is_refined(network):
        raise InputError(
            "the network is a refined one, whose tables are fitted and have no rows to audit; "
            "judge it with `compare`, or give the network that it was fitted from"
        )


def how_to_match(node: str, states: Sequence[str], study: Study) -> str:
    """Say what to change in the study so that a node has the same states as in a network."""
    if node in study.factor:
        return f"give factor.{node}.prior the same states"
    if node in nodes.MEASURED and len(states) != len(study.states[node]):
        count = len(states) - 1
        return (
            f"give {study.limits_key(node)} a list of {count} rising cut{'' if count == 1 else 's'}"
        )
    if len(states) == len(study.states[node]):
        return f"list yours in that order in names.states.{node}"
    return "only a delay, an availability or a factor may have another number of states"


def _unsimulated(network: Network, unknown: list[str], consequence: str) -> str:
    """Say that nothing simulates these nodes, and how a study could."""
    problem = f"nothing simulates the network's {listing(unknown)}{consequence}"
    roots = [node for node in unknown if node in network.roots and node not in ADDED_NODES]
    if not roots:
        return f"{problem}; if that is one of our nodes under another name, say so in names.nodes"
    lines = [f"{problem}; say what it does with a factor in the study:"]
    for node in roots[:_MOST_SHOWN]:
        prior = dict(zip(network.states[node], network.tables[node].values, strict=True))
        lines.append(factor_to_write(node, prior))
    return "\n".join(lines)
