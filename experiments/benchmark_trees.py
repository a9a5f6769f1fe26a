"""Does quaysim solve public fault trees as SCRAM does, and how long does each take?

    python -m experiments.benchmark_trees [FOLDER]

The folder holds Open-PSA files, such as those of the Aralia set. Both programs find the exact
probability, the minimal cut sets and the importances. SCRAM also writes out every cut set, so it is
not run on a tree with more than a million.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import dd
import pandas as pd

import quaysim
from experiments.measuring import best_of, command, machine

DEFAULT_FOLDER = Path(__file__).parents[2] / "shared" / "data" / "trees"
MOST_CUT_SETS = 1_000_000


def ours(file: Path, scratch: Path) -> dict[str, float]:
    result = quaysim.analyse_tree(file)
    [solving] = best_of(3, lambda: quaysim.analyse_tree(file))
    seconds, megabytes = command(scratch, "tree", file)
    return {
        "probability": result.probability,
        "cut_sets": result.cut_sets,
        "solve_s": solving,
        "command_s": seconds,
        "command_mb": megabytes,
    }


def scram(file: Path, scratch: Path) -> dict[str, float]:
    report = scratch / "report.xml"
    line = ["scram", "--bdd", "--probability", "1", "--importance", "1", "--limit-order", "100"]
    [seconds] = best_of(3, lambda: subprocess.run([*line, "-o", report, file], check=True))
    found = ElementTree.parse(report).find(".//sum-of-products").attrib
    return {
        "scram_probability": float(found["probability"]),
        "scram_cut_sets": int(found["products"]),
        "scram_s": seconds,
    }


def main(folder: Path) -> None:
    files = sorted(folder.resolve().glob("*.xml"))
    if not files:
        sys.exit(f"{folder} has no Open-PSA files; name a folder that has")
    rows = {}
    with tempfile.TemporaryDirectory() as scratch:
        for file in files:
            row = rows[file.stem] = ours(file, Path(scratch))
            if shutil.which("scram") and (row["cut_sets"] or MOST_CUT_SETS) < MOST_CUT_SETS:
                row |= scram(file, Path(scratch))
    table = pd.DataFrame.from_dict(rows, orient="index")
    forms = {name: "{:.2f}".format for name in table if name.endswith("_s")}
    forms |= {name: "{:,.0f}".format for name in table if name.endswith(("cut_sets", "_mb"))}
    print(f"{machine()}, {dd.BDD.__module__}")
    print(table.to_string(formatters=forms, float_format="{:.6g}".format, na_rep=""))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else DEFAULT_FOLDER)
