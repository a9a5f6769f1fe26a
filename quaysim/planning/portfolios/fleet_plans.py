"""A plan of preventive maintenance for each fleet, and the study that follows it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import tomlkit

from quaysim.terminal.maintenance import Plan
from quaysim.terminal.nodes import FLEETS
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.schema import Study


class FleetPlans(NamedTuple):
    qc: Plan
    ht: Plan
    yc: Plan

    @classmethod
    def all(cls, plan: Plan) -> "FleetPlans":
        return cls(plan, plan, plan)

    @property
    def single(self) -> bool:
        return len(set(self)) == 1

    @property
    def name(self) -> str:
        """Such as ``qc, yc: minor weekly; ht: no PM``."""
        if self.single:
            return self.qc.name
        fleets = {p: [f for f, own in zip(FLEETS, self, strict=True) if own == p] for p in self}
        return "; ".join(f"{', '.join(names)}: {plan.name}" for plan, names in fleets.items())

    def followed_in(self, study: Study) -> Study:
        changes: dict[str, Any] = {}
        for (*tables, last), values in self._tables(study):
            table = changes
            for name in tables:
                table = table.setdefault(name, {})
            table[last] = values
        return load_study(study, changes)

    def study_lines(self, study: Study) -> str:
        """TOML that makes the timelines of this study follow the plans."""
        blocks = []
        for path, values in self._tables(study):
            header = ".".join(tomlkit.key(name).as_string() for name in path)
            lines = [f"{key} = {_inline(value)}" for key, value in values.items()]
            blocks.append("\n".join([f"[{header}]", *lines, ""]))
        return "\n".join(blocks)

    def _tables(self, study: Study) -> Iterator[tuple[tuple[str, ...], dict[str, Any]]]:
        """The quay's plan is the terminal's, and another fleet departs from it through its groups.

        As under one plan for all, a group's own levels stay, and so do those that go by use.
        """
        yield ("timeline", "given"), self.qc.given
        for (name, fleet), plan in zip(study.fleets.items(), self, strict=True):
            if plan == self.qc:
                continue
            by_use = study.timeline.pm_operating_hours.get(name, {})
            levels = {
                level: often for level, often in plan._asdict().items() if level not in by_use
            }
            for group, units in fleet.groups.items():
                yield (name, "groups", group), {"plan": levels | units.plan}
            if rest := fleet.count - sum(units.count for units in fleet.groups.values()):
                group = "own_plan"
                while group in fleet.groups:
                    group += "_2"
                yield (name, "groups", group), {"count": rest, "plan": levels}


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(item)}" for key, item in value.items()) + " }"
    return str(tomlkit.item(value).as_string())
