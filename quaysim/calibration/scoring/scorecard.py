"""A network and a table of shifts give a scorecard."""

from collections.abc import Mapping

import pandas as pd

from quaysim.base.errors import InputError, listing
from quaysim.bn.loading import NetworkLike, network_source
from quaysim.bn.terminal_names import is_terminal
from quaysim.calibration import readings
from quaysim.calibration.compare import outcomes_of
from quaysim.calibration.scoring import findings, scores
from quaysim.calibration.scoring.result import Scorecard
from quaysim.calibration.shifts.pedigree import pedigree_of, usable_history
from quaysim.calibration.shifts.table import Shifts, check_apart, name_of, read_shifts
from quaysim.reading.tables import TableLike
from quaysim.results.provenance import origin_of
from quaysim.terminal import nodes
from quaysim.terminal.study.schema import Study


def scorecard_of(
    network: NetworkLike, data: TableLike, study: Study, given: Mapping[str, str] | None
) -> Scorecard:
    """Score a network on a user's shifts, or on those that have the `given` states."""
    pedigree = pedigree_of(network, study, usable_history(network))
    model, study, source = pedigree.network, pedigree.study, name_of(data)
    table = readings.records_as_chosen(read_shifts(data, model, study), model, study)
    check_apart(table, model, source)
    shifts = Shifts.of(table, model)
    if evidence := study.evidence(given, model.states):
        if not len(shifts := shifts.take(shifts.observed.agrees(evidence))):
            raise InputError(f"{source}: no shift with work has {nodes.describe(evidence)}")
        source += f", where {nodes.describe(evidence)}"
    if not outcomes_of(model, shifts.shown):
        expected = [node for node in nodes.DELAYS if node in model.states]
        raise InputError(
            f"{source}: no shift shows anything to predict, expected a state or a value of "
            f"{listing(expected) if is_terminal(model) else 'some node'}"
        )
    outcomes = list(scores.scored(shifts, scores.predict(model, shifts)))
    confidence = study.audit.confidence
    return Scorecard(
        shifts=len(shifts),
        whole_shifts=float(shifts.observed.weight.sum()),
        already_learned=int(shifts.keys.isin(pedigree.seen).sum()),
        confidence=confidence,
        chances=pd.concat([scores.chances(o, confidence) for o in outcomes], ignore_index=True),
        skill=pd.DataFrame([scores.skill(o, confidence) for o in outcomes]),
        reliability=pd.concat(
            [scores.reliability(o, confidence) for o in outcomes], ignore_index=True
        ),
        _source=source,
        _remarks=tuple(findings.of_gaps(shifts, model.roots)),
        _origin=origin_of(study, data=data, network=network_source(network)),
    )
