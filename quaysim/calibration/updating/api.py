"""This public function corrects a fitted network by real shifts."""

import os
from dataclasses import replace
from pathlib import Path

import pandas as pd

from quaysim.base.errors import InputError, listing, notify
from quaysim.base.public import public
from quaysim.bn.inference import target_of
from quaysim.bn.loading import network_source
from quaysim.bn.network import Network, PgmpyModel
from quaysim.bn.terminal_names import is_terminal
from quaysim.calibration import readings
from quaysim.calibration.scoring.findings import of_gaps
from quaysim.calibration.shifts import table as shift_tables
from quaysim.calibration.shifts.history import History
from quaysim.calibration.shifts.pedigree import Pedigree, definitions_of, history_of, pedigree_of
from quaysim.calibration.shifts.table import KEY, Shifts
from quaysim.calibration.updating import changes
from quaysim.calibration.updating.edges import Updater
from quaysim.calibration.updating.findings import Intake
from quaysim.calibration.updating.held_out import held_out_scores
from quaysim.calibration.updating.result import NetworkUpdate
from quaysim.reading.tables import TableLike
from quaysim.reading.text import PathLike
from quaysim.results.folder import result_folder
from quaysim.results.provenance import origin_of
from quaysim.results.result import save_in
from quaysim.terminal.nodes import ROOTS
from quaysim.terminal.study.loading import StudyLike, load_study
from quaysim.terminal.study.schema import Study

_TABLES = ("cpts", "rows", "chances", "held_out")


@public
def update(
    network: PathLike | PgmpyModel,
    study: StudyLike = None,
    *,
    data: TableLike,
    out: PathLike | None = None,
) -> NetworkUpdate:
    """Correct a fitted network by real shifts, which decide how far it is trusted.

    Args:
        network: A network that `calibrate` or `update` gave, as a file or a pgmpy model.
        study: A study file, a `Study`, or None for the default. It says how the table is read.
        data: A table of shifts, as `observe` and `timeline` give. Any cell may be empty.
        out: A folder for updated.bif and the report; None writes nothing. It may be the folder of
            the last update.
    """
    is_file = isinstance(network, str | os.PathLike)
    if network is None or (is_file and Path(network).is_fifo()):
        raise InputError(
            "network: expected a file or a pgmpy model that `calibrate` or `update` gave"
        )
    pedigree = pedigree_of(network, load_study(study), history_of(network))
    study, source = pedigree.study, shift_tables.name_of(data)
    target_of(pedigree.network, study.audit.target)
    with result_folder(out, [data], _TABLES) as folder:
        history, intake = _with_shifts(_history_so_far(pedigree), data, pedigree)
        prior, confidence = history.prior, study.audit.confidence
        shifts = Shifts.of(readings.records_as_chosen(history.shifts, prior, study), prior)
        if not shifts.shown:
            raise InputError(f"{source}: no new shift with work shows any node of the network")
        updater = Updater(prior, shifts, study)
        widened, updated, lessons = updater.update()
        origin = origin_of(
            _with_priors_of(updated, study), data=data, network=network_source(network)
        )
        if pedigree.history:  # The new file holds all that the old one did, and so may replace it.
            origin = replace(origin, input_files=origin_of(study, data=data).input_files)
        result = NetworkUpdate(
            shifts=len(shifts),
            whole_shifts=float(shifts.observed.weight.sum()),
            confidence=confidence,
            cpts=changes.of_cpts(widened, updated, lessons),
            rows=changes.of_rows(widened, updated, lessons),
            chances=changes.of_chances(prior, updated, shifts, confidence),
            held_out=held_out_scores(prior, updater, shifts, confidence),
            added_edges=[edge for edge in updated.graph.edges if edge not in prior.graph.edges],
            _network=updated,
            _history=history,
            _intake=intake,
            _source=source,
            _remarks=tuple(of_gaps(shifts, prior.roots)),
            _origin=origin,
        )
        save_in(folder, result)
    return result


def _with_priors_of(network: Network, study: Study) -> Study:
    """Return the study to save. Its priors would overrule the network's, so they must be the same."""
    priors = {
        root: dict(zip(network.states[root], network.tables[root].values.tolist(), strict=True))
        for root in network.roots
        if is_terminal(network) and network.states[root] == ROOTS.get(root)
    }
    return load_study(study, {"priors": priors} if priors else None)


def _history_so_far(pedigree: Pedigree) -> History:
    """Return the network's history, which for a first update has no shifts."""
    if (history := pedigree.history) is None:
        return History(
            prior=pedigree.network,
            shifts=pd.DataFrame({KEY: pd.Series(dtype="str")}),
            definitions=definitions_of(pedigree.study),
            fitted_on=pedigree.fitted_on,
        )
    states = pedigree.network.states
    if differing := [node for node in states if states[node] != history.prior.states.get(node)]:
        raise InputError(
            f"the study has factors or state names that the first update lacked, for "
            f"{listing(differing)}; give the study of that update"
        )
    return history


def _with_shifts(history: History, data: TableLike, pedigree: Pedigree) -> tuple[History, Intake]:
    """Return the history with a table's shifts added, and what became of them."""
    earlier, source = history.shifts, shift_tables.name_of(data)
    table = shift_tables.read_shifts(data, history.prior, pedigree.study)
    seen = table[KEY].isin(pedigree.seen)
    added = table[~table[KEY].isin(history.fitted_on)]
    if earlier.empty and seen.any() and not shift_tables.worked_shares(added, history.prior).any():
        raise InputError(
            f"{source}: the network was fitted on all of these shifts, which would count twice; "
            "give later ones"
        )
    shifts = shift_tables.merged(pd.concat([earlier, added], ignore_index=True))
    shift_tables.check_size(len(shifts), source)
    shift_tables.check_apart(shifts, history.prior, source)
    if doubt := shift_tables.why_unrecognised(table[KEY][~seen], pedigree.seen):
        notify(f"{source}: {doubt}; to be sure that none counts twice, give all a column start")
    before, after = map(shift_tables.contents, (earlier, shifts[: len(earlier)]))
    intake = Intake(
        earlier=len(earlier),
        new=int((~seen).sum()),
        repeated=int(seen.sum()),
        revised=int((before != after).sum()),
        idle=int((shift_tables.worked_shares(table, history.prior)[~seen] == 0).sum()),
    )
    return replace(history, shifts=shifts), intake
