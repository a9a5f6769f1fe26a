"""Fit one real move log, and see how near its replays come to that log and to another."""

import argparse
import warnings

import pandas as pd

import quaysim
from quaysim.records.moves.measures import DISCHARGE_MEASURES, LOAD_MEASURES

MEASURES = [*DISCHARGE_MEASURES, *LOAD_MEASURES]


def queue_slope(validation: quaysim.Validation, side: str) -> float:
    """Return the minutes that each of the first three containers ahead adds to a trip."""
    legs = validation.queues.set_index("ahead")[side].head(4)
    return (legs.iloc[-1] - legs.iloc[0]) / (legs.index[-1] - legs.index[0])


def real_distances(first: quaysim.Validation, second: quaysim.Validation) -> pd.Series:
    """Return the Kolmogorov-Smirnov distances between the two logs themselves."""
    one, other = (v.distributions.set_index(["measure", "value"])["real"] for v in (first, second))
    differences = one.sub(other, fill_value=0).sort_index()
    return differences.groupby("measure").cumsum().abs().groupby("measure").max()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fitted_log")
    parser.add_argument("test_log")
    parser.add_argument("--beside", metavar="STUDY", action="append", default=[])
    parser.add_argument("--seed", type=int)
    parser.add_argument("--out", metavar="DIR", help="a folder for the fitted study")
    options = parser.parse_args()
    warnings.simplefilter("ignore", quaysim.InputWarning)
    fit = quaysim.fit_moves(options.fitted_log, out=options.out, seed=options.seed, jobs=1)
    print(fit.values.drop(columns="note").to_string(), f"\nThe misfit is {fit.misfit:.1f}.\n")

    studies = {"default": None, **{name: name for name in options.beside}, "fitted": fit.study}
    rows, validations = {}, {}
    for role, log in (("fitted log", options.fitted_log), ("test log", options.test_log)):
        for name, study in studies.items():
            validations[role] = validation = quaysim.validate(log, study, jobs=1)
            rows[role, name] = validation.measures.set_index("measure")["ks"].to_dict() | {
                "slope": queue_slope(validation, "simulated"),
                "real_slope": queue_slope(validation, "real"),
            }
    rows["test log", "the fitted log itself"] = real_distances(*validations.values()).to_dict()
    table = pd.DataFrame.from_dict(rows, orient="index")
    print(table[[*MEASURES, "boxes_per_crane_hour", "slope", "real_slope"]].round(3).to_string())


if __name__ == "__main__":
    main()
