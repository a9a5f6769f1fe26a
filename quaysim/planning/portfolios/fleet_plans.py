"""Each fleet may have its own plan of preventive maintenance, and a study can be made to follow it."""

import tomllib
from collections.abc import Iterator
from typing import Any, NamedTuple

import tomlkit

from quaysim.terminal.maintenance import Plan
from quaysim.terminal.nodes import FLEETS
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.schema import Study


class FleetPlans(NamedTuple):
    """These are the plans of the quay cranes, the vehicles and the yard cranes."""

    qc: Plan
    ht: Plan
    yc: Plan

    @property
    def is_single(self) -> bool:
        """This is true if all fleets follow the same plan."""
        return len(set(self)) == 1

    @property
    def name(self) -> str:
        """The name is such as ``qc, yc: minor weekly; ht: no PM``."""
        if self.is_single:
            return self.qc.name
        fleets = {plan: [f for f in FLEETS if getattr(self, f) == plan] for plan in self}
        return "; ".join(f"{', '.join(names)}: {plan.name}" for plan, names in fleets.items())

    def followed_in(self, study: Study) -> Study:
        """Return the study with the `study_lines` applied to it."""
        return load_study(study, tomllib.loads(self.study_lines(study)))

    def study_lines(self, study: Study) -> str:
        """Return the TOML that makes the timelines of this study follow the plans."""
        blocks = []
        for path, values in self._tables(study):
            header = ".".join(tomlkit.key(name).as_string() for name in path)
            lines = [f"{key} = {_inline_toml(value)}" for key, value in values.items()]
            blocks.append("\n".join([f"[{header}]", *lines, ""]))
        return "\n".join(blocks)

    def _tables(self, study: Study) -> Iterator[tuple[tuple[str, ...], dict[str, Any]]]:
        """Yield the path and the values of each table of the study that has to change.

        The quay cranes' plan becomes the terminal's, and another fleet departs from it through its
        groups. Levels that a group sets itself stay, and so do those that go by operating hours.
        """
        yield ("timeline", "given"), self.qc.given
        for (name, fleet), plan in zip(study.fleets.items(), self, strict=True):
            if plan == self.qc:
                continue
            by_use = study.timeline.pm_operating_hours.get(name, {})
            levels = {level: getattr(plan, level) for level in plan._fields if level not in by_use}
            for group_name, group in fleet.groups.items():
                yield (name, "groups", group_name), {"plan": levels | group.plan}
            if ungrouped := fleet.count - sum(group.count for group in fleet.groups.values()):
                group_name = "own_plan"
                while group_name in fleet.groups:
                    group_name += "_2"
                yield (name, "groups", group_name), {"count": ungrouped, "plan": levels}


def _inline_toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{k} = {_inline_toml(item)}" for k, item in value.items()) + " }"
    return str(tomlkit.item(value).as_string())
