"""A fitted network must meet shifts on its own terms: at its thresholds, and not those it has seen.

An updated network says both in its history. For one that `calibrate` saved, its folder does.
"""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from quaysim.base.errors import InputError, listing, notify
from quaysim.bn.formats.files import MAX_NETWORK_BYTES
from quaysim.bn.loading import NetworkLike, network_and_study
from quaysim.bn.network import Network
from quaysim.bn.terminal_names import is_terminal
from quaysim.calibration.shifts.history import History, history_in, history_of_model
from quaysim.calibration.shifts.table import KEY, MAX_SHIFTS, keys_of
from quaysim.calibration.terms import FITTED_NETWORKS
from quaysim.reading.text import decode, read_bytes
from quaysim.results.earlier import SUMMARY
from quaysim.terminal import nodes
from quaysim.terminal.study.changes import is_changed
from quaysim.terminal.study.dotted import value_at
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.schema import Study

_DEFINING_KEYS = (
    *(f"cuts.{node}" for node in nodes.DELAYS),
    *(f"availability.{model}.{fleet}" for model in ("base", "complete") for fleet in nodes.FLEETS),
    "audit.availability",
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Pedigree:
    """This is a network, with what is known of where it came from.

    Attributes:
        study: The user's study, with the thresholds at which the network was fitted.
        history: Its history, if it has been updated.
        fitted_on: The keys of any real shifts that `calibrate` fitted it on.
    """

    network: Network
    study: Study
    history: History | None
    fitted_on: frozenset[str]

    @property
    def seen(self) -> set[str]:
        """These are the keys of all the shifts that it has learned from."""
        return {*self.fitted_on, *(self.history.shifts[KEY] if self.history else ())}


def pedigree_of(network: NetworkLike, study: Study, history: History | None) -> Pedigree:
    """Load a network that has this history or none, and bring the study into line with it."""
    folder, summary = (None, {}) if history else _calibration_of(network)
    if history:
        study = _defined(study, history.definitions)
    elif folder and (fitted_with := _study_in(folder)):
        study = _defined(study, definitions_of(fitted_with))
    loaded, study = network_and_study(network, study)
    if study.cuts.method != "fixed" and is_terminal(loaded):
        raise InputError(
            f"cuts.method: found {study.cuts.method!r}, but the shifts must be cut where the "
            "network's windows were; give the study.toml that `calibrate` saved with it"
        )
    fitted_on = history.fitted_on if history else frozenset()
    if folder and "data" in summary.get("inputs_sha256", ()):
        fitted_on = _keys_in(folder / "windows.parquet", loaded)
    return Pedigree(network=loaded, study=study, history=history, fitted_on=fitted_on)


def history_of(network: NetworkLike) -> History | None:
    """Return the history of a network file or a pgmpy model, or None if it has none."""
    if not isinstance(network, str | os.PathLike):
        return history_of_model(network)
    if not Path(network).is_file():  # A pipe can be read only once.
        return None
    return history_in(decode(read_bytes(network, MAX_NETWORK_BYTES), str(network)), str(network))


def usable_history(network: NetworkLike) -> History | None:
    """Return a network's history for a command that can do without one that is spoiled."""
    try:
        return history_of(network)
    except InputError:
        return None


def is_fitted(network: NetworkLike) -> bool:
    """Say whether a network is known to come from `calibrate` or `update`."""
    return bool(_calibration_of(network)[0] or usable_history(network))


def definitions_of(study: Study) -> dict[str, Any]:
    """Return the study's keys that say what the states of the measured nodes mean."""
    values = study.model_dump(mode="json", include={"cuts", "availability", "audit"})
    return {key: value_at(key, values) for key in _DEFINING_KEYS}


def _defined(study: Study, definitions: Any) -> Study:
    """Return the study with a network's definitions, unless the user has chosen others."""
    ours = definitions_of(study)
    differing = {key: definitions[key] for key in ours if definitions.get(key) != ours[key]}
    for key in differing if study.cuts.method == "fixed" else ():
        if is_changed(study, key):
            raise InputError(
                f"{key}: found {ours[key]}, but the network was fitted with {differing[key]}; "
                "leave the key out, or calibrate again with it"
            )
    if differing:
        taken = listing(f"{key} = {value}" for key, value in differing.items())
        notify(f"the shifts are read as the network was fitted, with {taken}")
    return load_study(study, {**differing, "cuts.method": "fixed"})


def _calibration_of(network: NetworkLike) -> tuple[Path | None, dict[str, Any]]:
    """Return the folder and the summary of the calibration in which a network file lies."""
    if isinstance(network, str | os.PathLike) and Path(network).stem in FITTED_NETWORKS:
        folder = Path(network).parent
        try:
            summary = json.loads(read_bytes(folder / SUMMARY))
        except ValueError:  # There is none, or it is not ours.
            return None, {}
        if isinstance(summary, dict) and summary.get("format") == "quaysim-calibration":
            return folder, summary
    return None, {}


def _study_in(folder: Path) -> Study | None:
    files = [folder / name for name in ("study.resolved.toml", "study.toml")]
    return next((load_study(file) for file in files if file.is_file()), None)


def _keys_in(file: Path, network: Network) -> frozenset[str]:
    """Return the keys of the records that a calibration saved."""
    try:
        if len(windows := pd.read_parquet(file)) <= MAX_SHIFTS:
            return frozenset(keys_of(windows, network))
        problem = f"has more than {MAX_SHIFTS:,} rows"
    except (OSError, ValueError):
        problem = "cannot be read"
    notify(f"{file}: {problem}, so shifts that the network was fitted on are not recognised")
    return frozenset()
