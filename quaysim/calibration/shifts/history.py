"""An updated network carries its history: the prior that it began as, and every shift since.

Each update starts again from that prior, which is why month after month equals all at once. The
history stands in comments at the end of the BIF file, so other tools see a plain network, and a copy
of that one file loses nothing.
"""

import base64
import hashlib
import json
import re
import textwrap
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from quaysim.base.errors import InputError
from quaysim.bn.formats.files import MAX_NETWORK_BYTES, render_network
from quaysim.bn.network import Network, PgmpyModel, Table

HISTORY_VERSION = 1
_NAME = "quaysim_updated"
_HEADING = """\
// This network was updated by quaysim. The comments at its end hold its prior and the shifts that
// it has learned from, which the next `quaysim update` needs. Do not edit it.
"""
_VERSION = re.compile(r"^// quaysim history, format version (\d{1,9})\s*$", re.MULTILINE)
_MOST_BYTES = 3 * MAX_NETWORK_BYTES
_GO_BACK = "give the file as `update` wrote it, or the network that it began as with all the shifts"


@dataclass(frozen=True, eq=False, kw_only=True)
class History:
    """This is all that it takes to make an updated network again.

    Attributes:
        prior: The network before its first update.
        shifts: Every shift since, with its key.
        definitions: The study's keys that say what the states mean.
        fitted_on: The keys of the shifts that `calibrate` had fitted the prior on.
    """

    prior: Network
    shifts: pd.DataFrame
    definitions: Mapping[str, Any]
    fitted_on: frozenset[str]


def text_with_history(network: Network, history: History) -> str:
    """Return the text of an updated network's BIF file."""
    body = _HEADING + render_network(network, ".bif").replace("quaysim", _NAME, 1)
    tables = history.prior.tables
    document = {
        "network_sha256": _digest(body),
        "states": history.prior.states,
        "tables": {
            n: [table.parents, table.values.ravel().tolist()] for n, table in tables.items()
        },
        "shifts": {name: _stored(column) for name, column in history.shifts.items()},
        "definitions": history.definitions,
        "fitted_on": sorted(history.fitted_on),
    }
    packed = base64.urlsafe_b64encode(zlib.compress(json.dumps(document).encode())).decode()
    lines = "\n".join(packed[start : start + 96] for start in range(0, len(packed), 96))
    marker = f"// quaysim history, format version {HISTORY_VERSION}"
    return f"{body}{marker}\n{textwrap.indent(lines, '// ')}\n"


def history_in(text: str, source: str) -> History | None:
    """Return the history in a network file's text, or None if it was never updated."""
    if not (marker := _VERSION.search(text)):
        if re.search(rf"\bnetwork\s+\"?{_NAME}\b", text):
            raise InputError(
                f"{source}: was updated, but has lost the comments that hold its shifts; {_GO_BACK}"
            )
        return None
    if int(marker[1]) > HISTORY_VERSION:
        raise InputError(
            f"{source}: its history has format version {marker[1]}, expected {HISTORY_VERSION}; "
            "upgrade quaysim"
        )
    try:
        packed = base64.urlsafe_b64decode(re.sub(r"[\s/]", "", text[marker.end() :]))
        unpacking = zlib.decompressobj()
        document = json.loads(unpacking.decompress(packed, _MOST_BYTES))
        is_intact = document["network_sha256"] == _digest(text[: marker.start()])
        history = _history_of(document)
    except (ValueError, KeyError, TypeError, AttributeError, zlib.error):
        raise InputError(f"{source}: the history at its end is damaged; {_GO_BACK}") from None
    if not is_intact:
        raise InputError(
            f"{source}: was edited after its last update, and the next would undo that; {_GO_BACK}"
        )
    return history


def model_with_history(network: Network, history: History) -> PgmpyModel:
    """Return an updated network as a pgmpy model, which `update` takes again as it takes the file."""
    model = network.to_pgmpy()
    model.graph[_NAME] = (network, history)
    return model


def history_of_model(model: PgmpyModel) -> History | None:
    """Return the history of a pgmpy model, or None if it was never updated."""
    if _NAME not in getattr(model, "graph", {}):
        return None
    updated, history = model.graph[_NAME]
    now = Network.from_pgmpy(model)
    if now.states != updated.states or not all(
        now.tables[node].parents == table.parents
        and np.allclose(now.tables[node].values, table.values)
        for node, table in updated.tables.items()
    ):
        raise InputError(
            "network: was edited after its last update, and the next would undo that; edit the "
            "network that it began as, and give all the shifts"
        )
    assert isinstance(history, History)
    return history


def _digest(text: str) -> str:
    """Return a hash that other comments, line ends and indentation leave as it is."""
    return hashlib.sha256(re.sub(r"//.*|\s+", "", text).encode()).hexdigest()


def _stored(column: pd.Series) -> dict[str, Any]:
    """Return a column's kind and cells. A state is stored as its index, and an empty cell as null."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return {"kind": "state", "cells": column.cat.codes.tolist()}
    kind = {"f": "number", "M": "time"}.get(column.dtype.kind, "text")
    cells = (column if kind == "number" else column.astype("str")).astype(object)
    return {"kind": kind, "cells": cells.where(column.notna(), None).tolist()}


def _history_of(document: Mapping[str, Any]) -> History:
    states = {node: tuple(names) for node, names in document["states"].items()}
    tables = {
        node: Table(
            node,
            tuple(parents),
            np.array(values, float).reshape([len(states[n]) for n in (*parents, node)]),
        )
        for node, (parents, values) in document["tables"].items()
    }
    Network.checked(states, tables.values())  # Its scaling would change the last digits.
    types = {"number": "float", "time": "datetime64[s]", "text": "str"}
    columns = {
        name: pd.Categorical.from_codes(column["cells"], pd.Index(states[name]))
        if column["kind"] == "state"
        else pd.Series(column["cells"], dtype=types[column["kind"]])
        for name, column in document["shifts"].items()
    }
    return History(
        prior=Network(states, tables),
        shifts=pd.DataFrame(columns),
        definitions=dict(document["definitions"]),
        fitted_on=frozenset(document["fitted_on"]),
    )
