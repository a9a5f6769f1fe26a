"""Read a network file of any format, and render a network in the format that a name asks for."""

import re
from pathlib import Path

from quaysim.base.errors import InputError, listing, notify, quoted
from quaysim.bn.formats import bif, net, xdsl, xmlbif
from quaysim.bn.formats.common import Draft
from quaysim.bn.formats.spelling import respelled
from quaysim.bn.network import Network
from quaysim.reading.text import MEGABYTE, PathLike, decode, read_bytes
from quaysim.reading.xml import Element, is_xml, parse_xml, unless_utf8

MAX_NETWORK_BYTES = 100 * MEGABYTE
RENDERERS = {
    ".bif": (bif.render, bif.RULES),
    ".xdsl": (xdsl.render, xdsl.RULES),
    ".net": (net.render, net.RULES),
    **dict.fromkeys((".xmlbif", ".bifxml", ".xml"), (xmlbif.render, xmlbif.RULES)),
}
_READ = "the formats that are read are BIF, Hugin NET, GeNIe XDSL and XMLBIF"
_NET_START = re.compile(
    r"(?:\s|%[^\n]*+)*+(?:net|(?:class|(?:discrete\s+)?node)\s+\w+)(?:\s|%[^\n]*+)*+\{"
)
#: Formats that are not read: their endings, and what their files hold near the start.
_OTHERS = {
    "Netica's format": ((".dne", ".dnet", ".neta"), rb"~->\[DNET|^\s*bnet\s+\w+\s*\{"),
    "the DSC format": ((".dsc",), rb'^\s*belief network\s+"'),
    "GeNIe's old DSL format": ((".dsl",), rb"\Anet\s+\w+\s*\{"),
    "the UAI format": ((".uai",), rb"\A(?:BAYES|MARKOV)\s"),
    "Hugin's binary format": ((".hkb",), None),
    "a format of R": ((".rds", ".rda", ".rdata"), None),
}


def read_network(path: PathLike, encoding: str = "auto") -> Network:
    """XML is known by its content. Other text is NET if its name or first block says so, else BIF."""
    data, endings = read_bytes(path, MAX_NETWORK_BYTES), Path(str(path).lower()).suffixes
    try:
        if is_xml(data):
            source: Element | str = parse_xml(data, str(path), encoding)
        else:
            source = decode(data, str(path), unless_utf8(data, encoding))
        try:
            draft = _parse(source, named_net=".net" in endings[-2:] and ".bif" not in endings[-1:])
            network = draft.network()
        except InputError as error:
            joint = "," if str(error).startswith("line") else ":"
            raise InputError(f"{path}{joint} {error}") from None
    except InputError:
        for name, (own, mark) in _OTHERS.items():
            if set(own) & set(endings) or (mark and re.search(mark, data[:2000], re.MULTILINE)):
                raise InputError(f"{path}: is in {name}; {_READ}") from None
        raise
    if note := draft.note():
        notify(f"{path}: {note}")
    return network


def _parse(source: Element | str, named_net: bool) -> Draft:
    if isinstance(source, str):
        draft = net.parse(source) if named_net or _NET_START.match(source) else bif.parse(source)
        if not draft.states:
            raise InputError(f"the network has no nodes; {_READ}")
        return draft
    if source.tag.lower() not in ("smile", "bif"):
        raise InputError(
            f"line {source.line}: found the element {quoted(source.tag)}, expected smile (XDSL) "
            "or BIF (XMLBIF)"
        )
    return xdsl.parse(source) if source.tag.lower() == "smile" else xmlbif.parse(source)


def render_network(network: Network, suffix: str) -> str:
    render, rules = RENDERERS[suffix.lower()]
    plain, spellings = respelled(network, rules)
    pairs = zip(network.states, plain.states, strict=True)
    if changed := [node for node, written in pairs if written in spellings]:
        notify(
            "other tools need plain names, so they will see these nodes or their states "
            f"respelled: {listing(changed)}; quaysim reads your own names back"
        )
    return render(plain, spellings)
