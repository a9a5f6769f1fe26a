"""The analysis of a fault tree has its probability, cut sets and importance measures."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property, partial
from pathlib import Path

from quaysim.base.errors import InputError, listing, notify
from quaysim.bn.formats.common import MAX_NODES
from quaysim.bn.formats.files import render_network
from quaysim.bn.network import PgmpyModel
from quaysim.results.files import write_text
from quaysim.results.result import Plot, Result
from quaysim.results.tables import write_tables
from quaysim.risk.trees.analysis import Solution
from quaysim.risk.trees.network import tree_network
from quaysim.risk.trees.tree import FaultTree


@dataclass(frozen=True, eq=False)
class TreeAnalysis(Solution, Result):
    """These are the exact results of a fault tree, with the redundancy that was asked for in place.

    Attributes:
        top: The name of the top event.
        probability: Its probability.
        cut_sets: The number of minimal cut sets; None if they are beyond the limit.
        likeliest: The likeliest of them: `events`, `order` and `probability`.
        events: The basic events, most important first: `event`, `label`, `probability`,
            `posterior` (given the top event), `birnbaum`, `fussell_vesely` and `achievement_worth`.
        gates: `gate`, `label`, `probability` and `posterior`, which a large tree leaves missing.
        redundancy: For each basic event that can have an independent second copy, the
            `top_probability` and its `reduction` (a share) if it alone had one, with the `copy_cost`
            and the `reduction_per_cost`. The best for its cost is first, or else the best.
        redundant: The events that were given a second copy.
        baseline_probability: The top probability without those copies.
        reduction: The share of that probability which the copies remove.
        mission_hours: The mission time; None if no probability depends on it.
    """

    _kind = "tree"

    redundant: tuple[str, ...]
    baseline_probability: float
    reduction: float
    mission_hours: float | None
    _tree: FaultTree = field(repr=False)

    @cached_property
    def network(self) -> PgmpyModel:
        """This is the tree as a pgmpy model, in which events and gates are ``no`` or ``yes``."""
        return tree_network(self._tree).to_pgmpy()

    @cached_property
    def findings(self) -> list[str]:
        mission = "" if self.mission_hours is None else f" within {self.mission_hours:,g} hours"
        sentences = [f"P({self.top}) = {self.probability:.6g}{mission}."]
        if self.redundant:
            sentences.append(
                f"That is with a second copy of {listing(self.redundant)}: a reduction of "
                f"{self.reduction:.2%} from {self.baseline_probability:.6g}."
            )
        if (count := self.cut_sets) is not None:  # The count can be too large for a float.
            sentences.append(
                f"Minimal cut sets: {Decimal(count):{',' if count < 1e15 else '.3e'}}."
            )
        if (self.likeliest["order"] == 0).any():
            sentences.append("That set is empty: the top event occurs when no basic event does.")
        for best in self.redundancy[self.redundancy["reduction"] > 0].head(1).to_dict("records"):
            basis = " for its cost" if best["copy_cost"] > 0 else ""
            sentences.append(
                f"The best event to make redundant{basis} is {best['event']}: a second copy lowers "
                f"the top probability by {best['reduction']:.2%}."
            )
        return sentences

    def _plots(self) -> dict[str, Plot]:
        from quaysim.risk.trees import figures  # This loads Matplotlib.

        return {
            "tree": partial(figures.drawing, self._tree, self.events, self.gates),
            "importance": partial(figures.importance, self.events, self.redundancy),
        }

    def _write_files(self, folder: Path, svg_figures: Mapping[str, bytes]) -> None:
        tables = self.tables
        likeliest = tables.pop("likeliest")
        tables["cut_sets"] = likeliest.assign(events=likeliest["events"].map(", ".join))
        write_tables(folder, tables)
        try:
            network = tree_network(self._tree)
            if len(network.states) > MAX_NODES:
                raise InputError(f"it is beyond the limit of {MAX_NODES:,} nodes of a network file")
        except InputError as error:
            notify(f"no network was written: {error}")
            return
        for suffix in (".bif", ".xdsl"):
            write_text(folder / f"network{suffix}", render_network(network, suffix))
