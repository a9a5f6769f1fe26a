"""A model defines things in nested containers, which decide what a name refers to."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from quaysim.base.errors import InputError, quoted
from quaysim.reading.xml import Element
from quaysim.risk.trees.openpsa.elements import attribute, content, error
from quaysim.risk.trees.tree import undefined_error

EVENTS = ("gate", "basic-event", "house-event")
_KINDS = {f"define-{kind}": kind for kind in (*EVENTS, "parameter", "CCF-group")}
_ATTRIBUTES = {"name", "role", "unit", "value", "min", "max", "type", "model", "level", "xmlns"}

#: A scope has the names of the containers around a definition, from the outermost.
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
        """This is what results call it. A private definition goes by its path, which is unique."""
        return self.path if self.private else attribute(self.element, "name")


def definitions(
    container: Element, unused: list[str], scope: Scope = (), private: bool = False
) -> Iterator[Definition]:
    """Yield the definitions in a container. Whatever else it holds is added to `unused`."""
    unused += _unused_attributes(container, deep=False)
    for element in content(container):
        role = element.attributes.get("role", "private" if private else "public").strip()
        if role not in ("public", "private"):
            raise error(element, f"found the role {quoted(role)}, expected public or private")
        if element.tag in _KINDS:
            unused += _unused_attributes(element, deep=True)
            yield Definition(_KINDS[element.tag], element, scope, role == "private")
        elif element.tag in ("define-fault-tree", "define-component", "model-data"):
            name = "" if element.tag == "model-data" else element.attributes.get("name", "").strip()
            inner_scope = (*scope, name) if name else scope
            yield from definitions(element, unused, inner_scope, private=role == "private")
        elif element.tag == "define-substitution":
            raise error(
                element, f"{element.tag!r} is not supported, and it would change the results"
            )
        elif element.tag.rpartition(":")[2] == "include":
            file = element.attributes.get("file") or element.attributes.get("href", "")
            unused.append(f"the include of {quoted(file)} (name each file of the model yourself)")
        else:
            unused.append(f"<{element.tag[:60]}>")


def _unused_attributes(element: Element, deep: bool) -> Iterator[str]:
    """Yield the attributes that have no effect, whether of XML or of the format."""
    names = [key for key in element.attributes if key not in _ATTRIBUTES and ":" not in key]
    names += [a.attributes.get("name", "") for e in element.all("attributes") for a in e.children]
    yield from (f"attribute {quoted(name)}" for name in names)
    for child in content(element) if deep else ():
        yield from _unused_attributes(child, deep)


class Namespace:
    """This holds the definitions whose names must differ: the events, or the parameters."""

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
        """Return the name of the definition that a reference means.

        As in SCRAM, a path from the reference's own container comes first, and then a public name
        or a full path. Last come paths from the containers further out.
        """
        name = attribute(reference, "name")
        kind = reference.tag
        if kind == "event":  # A parameter's type is that of its value.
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
        problem = undefined_error(reference.place, reference.tag, name, self.by_name)
        raise InputError(f"{problem} (if another file defines it, name that file too)")
