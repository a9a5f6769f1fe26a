"""The engine trees of Jovanović et al. (2026) are solved from the example files."""

from collections.abc import Iterator
from importlib.resources import as_file, files

from quaysim.reproduction.comparison import Comparison, Paper
from quaysim.risk.trees.analysis import solve, top_probability
from quaysim.risk.trees.files import read_tree
from quaysim.terminal.study.schema import default_study


def comparisons(paper: Paper) -> Iterator[Comparison]:
    for case in paper["tree"]:
        with as_file(files("quaysim") / "examples" / case["file"]) as path:
            tree = read_tree(path, default_study())
        table, notes, solution = case["table"], case.get("notes", {}), solve(tree)
        yield Comparison(table, f"P({tree.top})", case["probability"], solution.probability)
        posteriors = solution.gates.set_index("gate")["posterior"]
        for gate, printed in case["posteriors"].items():
            yield Comparison(table, f"P({gate} | {tree.top})", printed, float(posteriors[gate]))
        if "redundant" in case:
            ours = top_probability(tree.with_redundancy(case["redundant"]))
            quantity = f"P({tree.top}) with redundancy"
            yield Comparison(table, quantity, case["improved"], ours, notes.get("improved", ""))
            quantity, saved = f"reduction of {tree.top}, %", 100 * (1 - ours / solution.probability)
            yield Comparison(table, quantity, case["reduction"], saved, notes.get("reduction", ""))
