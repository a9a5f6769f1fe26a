"""What a model defines in which container, and which definition a name refers to."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from quaysim.base.errors import InputError, quoted
from quaysim.reading.xml import Element
from quaysim.risk.trees.openpsa.elements import attribute, content, error, expect
from quaysim.risk.trees.tree import undefined

EVENTS = ("gate", "basic-event", "house-event")
_KINDS = {f"define-{kind}": kind for kind in (*EVENTS, "parameter", "CCF-group")}
_ATTRIBUTES = {"name", "role", "unit", "value", "min", "max", "type", "model", "level", "xmlns"}

#: The names of the containers around a definition, from the outermost.
Scope = tuple[str, ...]


class Definition(NamedTuple):
    kind: str
    element: Element
    scope: Scope
    private: bool

    @property
    def path(self) -> str:
        return ".".join([*self.scope, attribute(self.element, "name")])

    @property
    def name(self) -> str:
        """What results call it. Only its path is sure to tell a private one from the others."""
        return self.path if self.private else attribute(self.element, "name")


def definitions(root: Element, unused: list[str]) -> Iterator[Definition]:
    """A file's definitions. Whatever else it holds is added to `unused`."""
    return _inside(expect(root, ["opsa-mef"]), (), False, unused)


def _inside(
    container: Element, scope: Scope, private: bool, unused: list[str]
) -> Iterator[Definition]:
    unused += _remarks(container, deep=False)
    for element in content(container):
        role = element.attributes.get("role", "private" if private else "public").strip()
        if role not in ("public", "private"):
            raise error(element, f"found the role {quoted(role)}, expected public or private")
        if element.tag in _KINDS:
            unused += _remarks(element, deep=True)
            yield Definition(_KINDS[element.tag], element, scope, role == "private")
        elif element.tag in ("define-fault-tree", "define-component", "model-data"):
            name = "" if element.tag == "model-data" else element.attributes.get("name", "").strip()
            yield from _inside(
                element, (*scope, name) if name else scope, role == "private", unused
            )
        elif element.tag == "define-substitution":
            raise error(
                element, "'define-substitution' is not supported, and it would change the results"
            )
        elif element.tag.rpartition(":")[2] == "include":
            file = element.attributes.get("file") or element.attributes.get("href", "")
            unused.append(f"the include of {quoted(file)} (name each file of the model yourself)")
        else:
            unused.append(f"<{element.tag[:60]}>")


def _remarks(element: Element, deep: bool) -> Iterator[str]:
    """The attributes that have no effect, whether of XML or of the format."""
    names = [key for key in element.attributes if key not in _ATTRIBUTES and ":" not in key]
    names += [a.attributes.get("name", "") for e in element.all("attributes") for a in e.children]
    yield from (f"attribute {quoted(name)}" for name in names)
    for child in content(element) if deep else ():
        yield from _remarks(child, deep)


class Names:
    """The definitions that share a name space: the events, or the parameters."""

    def __init__(self, defined: Iterable[Definition]) -> None:
        self.by_name: dict[str, Definition] = {}
        self.by_path: dict[str, Definition] = {}
        for new in defined:
            for index, key in ((self.by_name, new.name), (self.by_path, new.path)):
                if (old := index.setdefault(key, new)) is not new:
                    raise error(
                        new.element, f"{quoted(key)} is defined twice; see {old.element.place}"
                    )

    def resolve(self, reference: Element, scope: Scope) -> str:
        """The name of what a reference means.

        As in SCRAM, a path from the reference's own container comes first, and then a public name
        or a full path. Last come paths from the containers further out.
        """
        name = attribute(reference, "name")
        kind = reference.tag
        if kind == "event":  # a parameter's type is that of its value
            kind = reference.attributes.get("type", kind)
        paths = [self.by_path.get(".".join([*scope[:n], name])) for n in range(len(scope), -1, -1)]
        found = [d for d in (paths[0], self.by_name.get(name), paths[-1], *paths) if d]
        for definition in found:
            if kind in ("event", definition.kind):
                return definition.name
        if found:
            raise error(reference, f"{quoted(name)} is a {found[0].kind}, not a {kind[:60]}")
        for path in self.by_name:
            if path.endswith(f".{name}") and self.by_name[path].private:
                raise error(reference, f"{quoted(name)} is private; refer to it as {quoted(path)}")
        lack = undefined(reference.place, reference.tag, name, self.by_name)
        raise InputError(f"{lack} (if another file defines it, name that file too)")
