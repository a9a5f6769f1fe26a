"""A study records what it was fitted to and validated on, so that every report from it can say so."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Self

from pydantic import Field, model_validator

from quaysim.base.errors import listing
from quaysim.reading.section import Section
from quaysim.terminal.study.dotted import value_at

#: The name of an entry that `validate` wrote begins with this. Every other entry is of a fit.
VALIDATION = "validation"
MAX_ENTRIES = 100


class Provenance(Section):
    """This is one entry of a study's table `provenance`: a fit to records, or a validation on them."""

    #: This phrase names the records and their extent.
    records: str = Field(min_length=1, max_length=2000)
    #: These are the hashes of the logs, by which a validation knows one that the study was fitted to.
    sha256: tuple[str, ...] = ()
    #: These sentences say how well it went.
    outcome: str = Field(default="", max_length=2000)
    #: Each of these sentences is a reason to distrust what is made from the study.
    warnings: tuple[str, ...] = Field(default=(), max_length=100)
    #: The records say little or nothing of these keys.
    undecided: tuple[str, ...] = ()
    #: These are the values by dotted key that were fitted or validated, so that an edit shows.
    values: dict[str, Any] = Field(default_factory=dict)
    #: The n-th numbers of all keys make one other study that fits the records about as well.
    alternatives: dict[str, tuple[float, ...]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _alternatives_are_whole(self) -> Self:
        if len(counts := set(map(len, self.alternatives.values()))) > 1:
            raise ValueError(
                f"alternatives: found lists of {listing(map(str, sorted(counts)))} numbers, "
                "expected equally many for each key"
            )
        return self

    def changed_keys(self, tables: Mapping[str, Any]) -> list[str]:
        """Return the keys whose values in a study's `tables` are no longer those of this entry."""
        return [key for key, value in self.values.items() if value_at(key, tables) != value]


def descriptions(entries: Mapping[str, Provenance], tables: Mapping[str, Any]) -> Iterator[str]:
    """Yield a few sentences on each entry, given the `tables` of the study as it is now."""
    for name, entry in entries.items():
        verb = "validated on" if name.startswith(VALIDATION) else "fitted to"
        sentences = [f"The study was {verb} {entry.records}.", entry.outcome]
        if entry.undecided:
            sentences.append(f"Those records say little or nothing of {listing(entry.undecided)}.")
        if changed := entry.changed_keys(tables):
            sentences.append(f"The study has been changed since, in {listing(changed, 5)}.")
        yield " ".join(filter(None, sentences))
    if entries and not is_validated(entries):
        yield "It has not been validated on a move log, as quaysim validate would do."


def is_validated(names: Iterable[str]) -> bool:
    return any(name.startswith(VALIDATION) for name in names)


def warnings_of(entries: Mapping[str, Provenance]) -> list[str]:
    return list(dict.fromkeys(text for entry in entries.values() for text in entry.warnings))
