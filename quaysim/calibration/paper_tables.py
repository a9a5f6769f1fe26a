"""A calibration's main tables with few enough columns for a page of a paper."""

import pandas as pd

from quaysim.calibration.analysis import Calibration
from quaysim.calibration.standing import target_rows
from quaysim.calibration.terms import NETWORKS
from quaysim.results.meanings import condition, percentages


def main_tables(result: Calibration) -> dict[str, pd.DataFrame]:
    """By the name of the CSV file that has the whole table. Empty ones are left out."""
    source = "Simulated" if result.simulated else "Observed"
    tables = {
        "audit": _audit(result.audit, source),
        "scenarios": _scenarios(target_rows(result), source),
        "questions": pd.DataFrame.from_dict(result.question_tv, "index")
        .rename(columns={"p95": "95th percentile"})
        .reset_index(names="network"),
        "scores": result.scores,
        "edges": result.edges[["parent", "node", "strength", "added"]],
    }
    return {
        name: table.rename(columns=lambda head: head.replace("_", " ").capitalize())
        for name, table in tables.items()
        if not table.empty
    }


def _audit(audit: pd.DataFrame, source: str) -> pd.DataFrame:
    rows = zip(audit["node"], audit["parents"], strict=True)
    return pd.DataFrame(
        {
            "row": [f"{node}: {condition(parents)}" for node, parents in rows],
            "verdict": audit["verdict"].str.replace("_", " "),
            "expert, %": audit["assumed"].apply(percentages, between="/"),
            f"{source}, %": audit["observed"].apply(percentages, between="/"),
            "distance": audit["tv"],
        }
    )


def _scenarios(rows: pd.DataFrame, source: str) -> pd.DataFrame:
    if rows.empty:
        return rows
    return rows[["scenario", "simulated", *NETWORKS]].rename(columns={"simulated": source})
