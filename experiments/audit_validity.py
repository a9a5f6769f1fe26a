"""Does the audit keep its promises? False alarms, power, and the coverage of its intervals."""

import argparse
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

import quaysim
from quaysim.bn.build import study_network
from quaysim.bn.network import Network, Table
from quaysim.calibration import fit, samples
from quaysim.calibration.audit import judge, run_audit
from quaysim.calibration.directions import run_checks
from quaysim.calibration.observations import Observations
from quaysim.calibration.readings import OtherReadings
from quaysim.calibration.rows import audited_nodes, rows_of
from quaysim.calibration.samples import with_all_nodes
from quaysim.calibration.structure import missing_edges
from quaysim.calibration.tally import tally, tally_table
from quaysim.runtime.workers import SEQUENTIAL, no_progress
from quaysim.sim.conditions import RARE
from quaysim.sim.windows.simulator import Draw, Simulator
from quaysim.terminal.nodes import DELAYS, MEASURED, describe

STUDY = quaysim.load_study()
FOUR_STATES = quaysim.load_study(
    STUDY, {f"cuts.{node}": [*STUDY.limits[node], 0.5] for node in DELAYS}
)
PLANTED = {"yc_effective_availability": "medium", "storage": "medium", "strike": "no"}


def sample(network: Network, count: int, rng: np.random.Generator, block: int = 1) -> Observations:
    """Windows drawn from a network. With `block` above 1, that many share much of their luck."""
    codes = {}
    for node in network.order:
        table = network.tables[node]
        rows = table.values[tuple(codes[parent] for parent in table.parents)]
        luck = rng.random(count)
        if block > 1:
            luck = np.where(rng.random(count) < 0.7, luck[np.arange(count) // block * block], luck)
        codes[node] = (luck[:, None] >= np.cumsum(rows, axis=-1)[..., :-1]).sum(axis=1)
    blocks = np.arange(count) // block if block > 1 else None
    return Observations(network.states, codes, np.ones(count), blocks)


def false_alarms(
    repeats: int, windows: int, block: int = 1, tolerance: float = 0.1, study: quaysim.Study = STUDY
) -> tuple[int, int]:
    """On the network's own data: the audits that reject a row, and those that invent an edge."""
    network, rng = study_network(study), np.random.default_rng([windows, block])
    tables = [rows_of(network, node) for node in audited_nodes(network)]
    settings = STUDY.audit.model_copy(update={"tolerance": tolerance})
    rejections = edges = 0
    for _ in range(repeats):
        seen = sample(network, windows, rng, block)
        rejections += (judge(tables, seen, settings)["verdict"] == "rejected").any()
        edges += not missing_edges(network, seen, list(network.states), settings).empty
    return rejections, edges


def detections(repeats: int, study: quaysim.Study = STUDY) -> int:
    """The audits that reject a row whose truth is 0.25 away, when that row has exactly 500 windows.

    The error moves a probability to near one half, where it is hardest to see.
    """
    network, rng = study_network(study), np.random.default_rng(1)
    table = network.tables["yc_delay"]
    values = table.values.copy()
    row = values[tuple(network.states[p].index(PLANTED[p]) for p in table.parents)]
    row[:3] += [-0.125, -0.125, 0.25]
    truth = network.replace(Table("yc_delay", table.parents, values))
    tables = [rows_of(network, node) for node in audited_nodes(network)]
    found = 0
    for _ in range(repeats):
        seen = sample(truth, 10_000, rng)
        in_row = seen.agrees(PLANTED)
        audit = judge(tables, seen.take(~in_row | (np.cumsum(in_row) <= 500)), STUDY.audit)
        (row,) = audit[(audit["node"] == "yc_delay") & (audit["parents"] == PLANTED)].to_dict(
            "records"
        )
        assert row["windows"] == 500
        found += row["verdict"] == "rejected"
    return found


def false_directions(repeats: int, windows: int, block: int = 1) -> int:
    """On the network's own data: the audits that reject a direction or an order of strength."""
    network, rng, wrong = study_network(STUDY), np.random.default_rng([windows, block]), 0
    for _ in range(repeats):
        checks = run_checks(network, sample(network, windows, rng, block), STUDY, OtherReadings())
        wrong += any((table["verdict"] == "rejected").any() for table in checks)
    return wrong


def absurd_terminal(rng: np.random.Generator) -> quaysim.Study:
    """A terminal whose fleets, rates and lives are each up to five times too small or too large."""
    defaults = {"qc.moves_per_hour": 28, "yc.moves_per_hour": 25}
    defaults |= {"ht.loaded_minutes": 3, "ht.empty_minutes": 2.5}
    for name, fleet in STUDY.fleets.items():
        defaults[f"{name}.count"] = fleet.count
        defaults[f"{name}.life.scale_hours"] = fleet.life.scale_hours["mid"]
    drawn = {key: value * 5 ** rng.uniform(-1, 1) for key, value in defaults.items()}
    return quaysim.load_study(STUDY, {k: round(v) if "count" in k else v for k, v in drawn.items()})


def row_names(audit: pd.DataFrame) -> pd.Series:
    return audit["node"] + ": " + audit["parents"].map(describe)


def definitions_on_absurd_terminals(terminals: int, windows: int) -> pd.DataFrame:
    """The verdicts on absurd terminals of the rows that fail by definition on the default one."""
    default, rng = quaysim.check(STUDY, windows=20_000, jobs=1), np.random.default_rng(1)
    by_definition, found = set(row_names(default)[default["basis"] == "definition"]), []
    for _ in range(terminals):
        study = absurd_terminal(rng)
        network = study_network(study)
        table = Simulator(study).windows(Draw("fit", oversample=True), 0, windows)
        tables = [rows_of(network, node) for node in audited_nodes(network)]
        audit = judge(tables, Observations.of(table, network.states), study.audit)
        found.append(audit[row_names(audit).isin(by_definition)])
    rows = pd.concat(found, ignore_index=True)
    return pd.crosstab(row_names(rows), rows["verdict"])


def bases_of_planted_errors(repeats: int, windows: int) -> Counter:
    """Move 0.25 between two states in one row of a right network, and count what the audit says.

    The network is fitted on other windows. The row is any that is supported on 1,000 windows or more.
    """
    study = quaysim.load_study(STUDY, {"run.windows": windows})
    expert, simulator, rng = study_network(study), Simulator(study), np.random.default_rng(1)
    training = simulator.windows(Draw("right network", oversample=True), 0, windows)
    right = fit.fit_network(expert, Observations.of(training, expert.states), DELAYS, 2)
    table, others = samples.windows_to_audit(SEQUENTIAL, simulator, right, no_progress)
    seen, found = Observations.of(table, right.states), Counter()
    audit, _ = run_audit(right, seen, study)
    rows = audit[(audit["verdict"] == "supported") & (audit["n"] >= 1000)].to_dict("records")
    rows = [row for row in rows if len(row["parents"]) > 1]  # The others are forced rules.
    for row in rng.choice(rows, min(repeats, len(rows)), replace=False):
        cpt, values = right.tables[row["node"]], right.tables[row["node"]].values.copy()
        chances = values[tuple(right.states[p].index(row["parents"][p]) for p in cpt.parents)]
        first, second = np.argsort(-chances)[:2]
        chances[[first, second]] += [-0.25, 0.25]
        wrong = right.replace(Table(cpt.node, cpt.parents, values))
        audit, _ = run_audit(wrong, seen, study, others)
        planted = audit[(audit["node"] == row["node"]) & (audit["parents"] == row["parents"])]
        found[planted["basis"].fillna("not rejected").item(), *planted["readings"].item()] += 1
    return found


def weighted_against_plain(
    study: quaysim.Study, repeats: int, windows: int, plain_windows: int
) -> dict:
    """Repeat an oversampled run, and take one long run of plain sampling as the truth."""
    network = study_network(study)
    tables, simulator = [rows_of(network, node) for node in DELAYS], Simulator(study)

    def tallies(table):
        seen = Observations.of(table, network.states)
        by_row = [tally(seen, rows.node, rows.row_of_each(seen), len(rows)) for rows in tables]
        return [*by_row, *(tally_table(seen, node, ()) for node in DELAYS)]

    plain = tallies(quaysim.simulate(study, windows=plain_windows))
    truth, known = np.vstack([t.p for t in plain]), np.concatenate([t.n for t in plain])
    estimates, sizes, covered = [], [], []
    for repeat in range(repeats):
        weighted = tallies(simulator.windows(Draw(f"repeat {repeat}", oversample=True), 0, windows))
        low, high = (
            np.vstack(ends) for ends in zip(*(t.interval(0.05) for t in weighted), strict=True)
        )
        estimates.append(np.vstack([t.p for t in weighted]))
        sizes.append(np.concatenate([t.n for t in weighted]))
        covered.append((low <= truth) & (truth <= high))
    # Leave out what the long run itself knows poorly, and what is certain and so always covered.
    size = np.array(sizes).mean(axis=0)
    judged = ((known > 10 * size) & (size > 30))[:, None] & (truth > 0.02) & (truth < 0.98)
    gaps = np.abs(np.mean(estimates, axis=0) - truth)
    variance = (
        np.var(estimates, axis=0) / repeats + truth * (1 - truth) / np.maximum(known, 1)[:, None]
    )
    return {
        "probabilities": int(judged.sum()),
        "largest gap": float(gaps[judged].max()),
        "largest gap in standard errors": float((gaps[judged] / np.sqrt(variance[judged])).max()),
        "coverage of 95% intervals": float(np.array(covered)[:, judged].mean()),
    }


def idle_factor_edges(repeats: int, windows: int) -> int:
    """The calibrations in which a factor that changes nothing gains an edge in any fitted network.

    Such a factor leaves the other columns as they are, so one simulation serves every repeat.
    """
    study = quaysim.load_study(STUDY, {"factor.idle.prior": {"a": 0.88, "b": 0.1, "c": 0.02}})
    simulator, expert, rng = Simulator(study), study_network(study), np.random.default_rng(1)
    table = simulator.windows(Draw("fit", oversample=True), 0, windows)
    prior = np.array(list(study.factor["idle"].prior.values()))
    drawn = np.maximum(prior, RARE) / np.maximum(prior, RARE).sum()
    seen, gained = with_all_nodes(table, simulator), 0
    others = seen.weight / (prior / drawn)[seen.codes["idle"]]
    for _ in range(repeats):
        idle = rng.choice(len(prior), windows, p=drawn)
        codes, weight = {**seen.codes, "idle": idle}, others * (prior / drawn)[idle]
        again = replace(seen, codes=codes, weight=weight)
        calibrated = fit.calibrated_network(expert, again, MEASURED, study)
        extended = fit.extended_network(calibrated, again, MEASURED, study)
        refined = fit.refined_from_simulation(expert, again, study)
        gained += any(network.graph["idle"] for network in (calibrated, extended, refined))
    return gained


def factor_against_changed_study(changes: dict, windows: int) -> tuple[float, float]:
    """The mean moves that a factor's state gives beyond the study changed alike, and their error."""
    factor = {"prior": {"off": 0.5, "on": 0.5}, "set": {"on": changes}}
    study = quaysim.load_study(STUDY, {"factor.change": factor})
    gap = quaysim.simulate(study, windows=windows, given={"change": "on"})["moves"]
    gap -= quaysim.simulate(quaysim.load_study(STUDY, changes), windows=windows)["moves"]
    return gap.mean(), gap.sem()


def _error_rates(repeats: int, study: quaysim.Study) -> None:
    for windows, block in ((500, 1), (5000, 1), (50_000, 1), (5000, 25)):
        rejections, edges = false_alarms(repeats, windows, block, study=study)
        print(
            f"{windows:,} windows in blocks of {block}: of {repeats}, "
            f"{rejections} reject a row and {edges} invent an edge"
        )
    for block in (1, 25):
        strict = false_alarms(repeats, 5000, block, 1e-9, study)[0]
        print(f"with no tolerance, in blocks of {block}: {strict} reject")
    print(f"a planted error is rejected in {detections(repeats, study)} of {repeats}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=200)
    parser.add_argument(
        "--only", choices=["three", "four", "weights", "factor", "directions", "basis"]
    )
    options = parser.parse_args()
    repeats = options.repeats
    for name, study in (("three", STUDY), ("four", FOUR_STATES)):
        if options.only in (None, name):
            print(f"With {name} states of delay")
            _error_rates(repeats, study)
    if options.only in (None, "directions"):
        for windows, block in ((500, 1), (5000, 1), (5000, 25)):
            wrong = false_directions(repeats, windows, block)
            print(
                f"{windows:,} windows in blocks of {block}: {wrong} of {repeats} reject a direction"
            )
    if options.only in (None, "basis"):
        print(definitions_on_absurd_terminals(repeats // 10, 5000).to_string())
        print("planted errors:", bases_of_planted_errors(repeats // 10, 20_000))
    if options.only in (None, "weights"):
        print(weighted_against_plain(STUDY, repeats, 4000, 500_000))
    if options.only in (None, "factor"):
        fits = repeats // 5
        print(f"an idle factor gains an edge in {idle_factor_edges(fits, 20_000)} of {fits}")
        for changes in ({"ht.loaded_minutes": 6, "yc.moves_per_hour": 15}, {"ht.count": 12}):
            gap, error = factor_against_changed_study(changes, 20_000)
            print(f"a factor with {changes} differs by {gap:.2f} moves, standard error {error:.2f}")


if __name__ == "__main__":
    main()
