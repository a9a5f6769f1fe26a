"""Evidence may be a number in place of a state, such as ``wind=14`` or ``qc_availability=75%``."""

import re
from collections.abc import Mapping, Sequence

from quaysim.base.errors import InputError, quoted
from quaysim.reading.options import Input
from quaysim.terminal import nodes
from quaysim.terminal.measurements import code_of_measurement

# A range such as 10-25% or "25% or more" is a state's label, and does not match.
_MEASUREMENT = re.compile(
    r"\s*([+-]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:e[+-]?\d+)?)\s*(%|[^\W\d][^\s%]*)?\s*", re.IGNORECASE
)


def split_number(text: object) -> tuple[float, str] | None:
    """Return the number and the unit of text such as ``27 kn``, or None if it is no number."""
    if not (found := _MEASUREMENT.fullmatch(str(text))):
        return None
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", found[1]):
        raise InputError(
            f"found {quoted(text)}, whose comma may mark thousands or decimals; write it without one"
        )
    return float(found[1].replace(",", ".")), found[2] or ""


def share_of(name: str, text: object) -> float:
    """Return a share that is written as 0.75 or as 75%, or raise an `InputError` about `name`."""
    number, unit = split_number(text) or (-1.0, "")
    share = number / 100 if unit == "%" else number
    if unit not in ("", "%") or not 0 <= share <= 1:
        raise InputError(
            f"{name}: found {quoted(str(text))}, expected a number from 0 to 1, or from 0% to 100%"
        )
    return share


def code_of_number(
    node: str, text: object, limits: Mapping[str, Sequence[float]], options: Input
) -> int | None:
    """Return the index of the state into which a number falls, or None if it is not for this node."""
    if node not in (*nodes.WEATHER, *limits, "qc_efficiency") or not (typed := split_number(text)):
        return None
    if node in nodes.WEATHER:
        return code_of_measurement(node, *typed, options)
    if node == "qc_efficiency":
        return int(nodes.efficiency_bin(share_of(node, text)))
    return int(nodes.measured_codes(node, share_of(node, text), limits[node]))
