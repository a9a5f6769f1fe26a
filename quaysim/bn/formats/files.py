"""A network file is read in whichever format it has, and written in the one that its name asks for."""

import re
from pathlib import Path

from quaysim.base.errors import InputError, listing, notify, quoted
from quaysim.bn.formats import bif, net, xdsl, xmlbif
from quaysim.bn.formats.common import ParsedNetwork
from quaysim.bn.formats.spelling import respelled
from quaysim.bn.network import Network
from quaysim.reading.text import MEGABYTE, PathLike, decode, read_bytes
from quaysim.reading.xml import Element, is_xml, parse_xml, unless_utf8

MAX_NETWORK_BYTES = 100 * MEGABYTE
#: Each of these modules has a function `render`, and its format's `NAMING_RULES`.
RENDERERS = {".bif": bif, ".xdsl": xdsl, ".net": net}
RENDERERS |= dict.fromkeys((".xmlbif", ".bifxml", ".xml"), xmlbif)
_FORMATS_READ = "the formats that are read are BIF, Hugin NET, GeNIe XDSL and XMLBIF"
_NET_START = re.compile(
    r"(?:\s|%[^\n]*+)*+(?:net|(?:class|(?:discrete\s+)?node)\s+\w+)(?:\s|%[^\n]*+)*+\{"
)
#: Each format that is not read is known by its endings, or by text near the start of a file.
_FORMATS_NOT_READ = {
    "Netica's format": ((".dne", ".dnet", ".neta"), rb"~->\[DNET|^\s*bnet\s+\w+\s*\{"),
    "the DSC format": ((".dsc",), rb'^\s*belief network\s+"'),
    "GeNIe's old DSL format": ((".dsl",), rb"\Anet\s+\w+\s*\{"),
    "the UAI format": ((".uai",), rb"\A(?:BAYES|MARKOV)\s"),
    "Hugin's binary format": ((".hkb",), None),
    "a format of R": ((".rds", ".rda", ".rdata"), None),
}


def read_network(path: PathLike, encoding: str = "auto") -> Network:
    """Read a network file.

    XML is known by its content. Other text is NET if its name or its first block says so, and
    otherwise BIF.
    """
    data, endings = read_bytes(path, MAX_NETWORK_BYTES), Path(str(path).lower()).suffixes
    try:
        if is_xml(data):
            source: Element | str = parse_xml(data, str(path), encoding)
        else:
            source = decode(data, str(path), unless_utf8(data, encoding))
        try:
            parsed = _parse(source, named_net=".net" in endings[-2:] and ".bif" not in endings[-1:])
            network = parsed.network()
        except InputError as error:
            separator = "," if str(error).startswith("line") else ":"
            raise InputError(f"{path}{separator} {error}") from None
    except InputError:
        for name, (suffixes, start) in _FORMATS_NOT_READ.items():
            if {*suffixes} & {*endings} or (start and re.search(start, data[:2000], re.M)):
                raise InputError(f"{path}: is in {name}; {_FORMATS_READ}") from None
        raise
    if note := parsed.note():
        notify(f"{path}: {note}")
    return network


def _parse(source: Element | str, named_net: bool) -> ParsedNetwork:
    if isinstance(source, str):
        parsed = net.parse(source) if named_net or _NET_START.match(source) else bif.parse(source)
        if not parsed.states:
            raise InputError(f"the network has no nodes; {_FORMATS_READ}")
        return parsed
    if source.tag.lower() not in ("smile", "bif"):
        raise InputError(
            f"line {source.line}: found the element {quoted(source.tag)}, expected smile (XDSL) "
            "or BIF (XMLBIF)"
        )
    return xdsl.parse(source) if source.tag.lower() == "smile" else xmlbif.parse(source)


def render_network(network: Network, suffix: str) -> str:
    """Return the text of a network file with this ending."""
    file_format = RENDERERS[suffix.lower()]
    plain, spellings = respelled(network, file_format.NAMING_RULES)
    pairs = zip(network.states, plain.states, strict=True)
    if changed := [node for node, written in pairs if written in spellings]:
        notify(
            "other tools need plain names, so they will see these nodes or their states "
            f"respelled: {listing(changed)}; quaysim reads your own names back"
        )
    return str(file_format.render(plain, spellings))
