"""A dynamic network is saved as its first two slices, in a BIF file that any tool can open.

The nodes end in ``_0`` and ``_1``, which is how pyAgrum's `KTBN.fromBN` knows a dynamic network.
The first line is a comment with the format's version and the network's `Description`.
"""

import json
from typing import Any

from pydantic import ValidationError

from quaysim.base.errors import InputError, listing, notify
from quaysim.bn.formats import bif
from quaysim.bn.formats.files import MAX_NETWORK_BYTES, render_network
from quaysim.bn.two_slice import Slice, TwoSliceNetwork
from quaysim.forecasting.dynamic.model import Description, DynamicNetwork
from quaysim.forecasting.dynamic.structure import (
    CLOSED,
    COUNTED,
    IDLE,
    SPEED,
    STATE_COUNTS,
    TARGET,
    WORK_THRESHOLDS_IN_SHIFTS,
    at_end,
)
from quaysim.reading.text import PathLike, decode, read_bytes
from quaysim.terminal import nodes
from quaysim.terminal.study.changes import changed_keys
from quaysim.terminal.study.merging import explain
from quaysim.terminal.study.schema import Study
from quaysim.terminal.study.unread import unread

FORMAT, FORMAT_VERSION = "quaysim-dynamic-network", 1
#: The network depends on these parts of a study.
_FITTED_ON = ("terminal", "run", "cuts", "timeline", "not timeline.start")


def network_text(network: DynamicNetwork) -> str:
    """Return the text of the network's BIF file."""
    header = {"format": FORMAT, "format_version": FORMAT_VERSION}
    description = json.dumps(header | network.description.model_dump(mode="json"))
    return f"// {description}\n{render_network(network.two_slice.unrolled([Slice()] * 2), '.bif')}"


def load_dynamic_network(path: PathLike, study: Study) -> DynamicNetwork:
    """Read a saved network, and warn if it was fitted to another terminal than the study's."""
    text = decode(read_bytes(path, MAX_NETWORK_BYTES), str(path), "auto")
    try:
        description = _description(text.lstrip().partition("\n")[0])
        network = DynamicNetwork(
            TwoSliceNetwork.from_unrolled(bif.parse(text).network()), description
        )
        _check_nodes(network)
        _check_against(network, study)
    except InputError as error:
        raise InputError(f"{path}{',' if str(error).startswith('line') else ':'} {error}") from None
    fitted, now = description.terminal, terminal_keys(study)
    if differing := sorted(key for key in fitted | now if fitted.get(key) != now.get(key)):
        notify(
            f"{path}: was fitted to a study with another {listing(differing)}, so it describes "
            "another terminal; leave out --network to fit it again"
        )
    return network


def terminal_keys(study: Study) -> dict[str, Any]:
    """Return the keys on which the network depends, where they differ from the default study."""
    changed = {key: value for key, value, _ in changed_keys(study)}
    return {key: value for key, value in changed.items() if not unread({key: 0}, _FITTED_ON)}


def _description(line: str) -> Description:
    try:
        header = json.loads(line.removeprefix("//"))
    except (ValueError, RecursionError):
        header = None
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise InputError(
            "is not a dynamic network as `forecast` saves one, since its first line does not say "
            "so; expected the dynamic.bif of an earlier forecast"
        )
    if (version := header.get("format_version")) != FORMAT_VERSION:
        raise InputError(
            f"found format_version {version}, but this quaysim reads version {FORMAT_VERSION}; "
            "upgrade quaysim"
        )
    try:
        return Description.model_validate(header)
    except ValidationError as error:
        raise InputError(f"line 1: {explain(error)}") from None


def _check_nodes(network: DynamicNetwork) -> None:
    """Refuse a file from which nodes were removed, or whose scales no longer fit their nodes."""
    states, scales = network.states, network.scales
    numbers = {*STATE_COUNTS, *WORK_THRESHOLDS_IN_SHIFTS, SPEED} - ({CLOSED} - states.keys())
    needed = {*nodes.states_of("base"), *numbers, *map(at_end, COUNTED)}
    if lacking := sorted((needed - states.keys()) | (numbers - scales.keys())):
        raise InputError(f"lacks {listing(lacking)}")
    for node, scale in scales.items():
        rising = list(scale.thresholds) == sorted(set(scale.thresholds))
        if not (
            rising and len(states.get(node, ())) == len(scale.means) == len(scale.thresholds) + 1
        ):
            raise InputError(f"line 1: the scale of {node} does not fit its states")
    for node in filter(states.__contains__, nodes.STATES.keys() - set(nodes.MEASURED)):
        if states[node] != nodes.STATES[node]:
            raise InputError(f"{node}: expected the states {listing(nodes.STATES[node])}")


def _check_against(network: DynamicNetwork, study: Study) -> None:
    """Refuse a study whose shifts or states mean something else than the network's."""
    again = "leave out --network to fit it again"
    if (hours := network.description.shift_hours) != study.run.window_hours:
        raise InputError(
            f"has shifts of {hours:g} hours, but run.window_hours is {study.run.window_hours:g}; {again}"
        )
    if network.states[TARGET] != (*study.states[TARGET], IDLE):
        raise InputError(
            f"its states of {TARGET} are {listing(network.delay_states)}, but the study's are "
            f"{listing(study.states[TARGET])}; {again}"
        )
