"""A fit and a validation each leave an entry in the study, which says how well it met the log."""

import itertools

import pandas as pd

from quaysim.base.errors import listing
from quaysim.records.moves import findings
from quaysim.records.moves.circumstances import Records
from quaysim.records.moves.fit import FittedStudy
from quaysim.records.moves.replay import Replay
from quaysim.records.moves.traffic import TimelineCheck
from quaysim.records.values import told_values, with_provenance
from quaysim.terminal.study.dotted import dotted, within
from quaysim.terminal.study.provenance import MAX_ENTRIES, VALIDATION, Provenance
from quaysim.terminal.study.schema import Study

_FIT = "moves"
#: A validation judges these keys of the fleets.
_JUDGED = (
    *("moves_per_hour", "cv", "pause", "paired", "loading", "loaded_minutes", "empty_minutes"),
    *("hold_up", "queue", "rotation", "landside_per_hour", "priority"),
)


def after_fit(
    fitted: FittedStudy,
    records: Records,
    whole: Replay,
    check: TimelineCheck | None,
    hashes: tuple[str, ...],
) -> Study:
    """Return the fitted study with its entry. Validations of the study before the fit are dropped."""
    misfit = f"The misfit is {fitted.misfit:.1f}, where up to about 1 is chance."
    values = dict(dotted(fitted.study.model_dump(mode="json")))
    entry = Provenance(
        records=findings.describe(records),
        sha256=hashes,
        outcome=" ".join([findings.circumstances(whole), misfit, *findings.of_timeline(check)]),
        warnings=tuple(findings.warnings_of_fit(whole, fitted, check)),
        undecided=findings.undecided_keys(fitted),
        values=told_values(fitted.values) | {key: values[key] for key in fitted.alternatives},
        alternatives=fitted.alternatives,
    )
    kept = {n: e for n, e in fitted.study.provenance.items() if not n.startswith(VALIDATION)}
    return with_provenance(fitted.study.model_copy(update={"provenance": kept}), _FIT, entry)


def after_validation(
    measures: pd.DataFrame,
    records: Records,
    replay: Replay,
    check: TimelineCheck | None,
    hashes: tuple[str, ...],
) -> Study:
    """Return the study with one more entry, or with a new one for a log that it has met before."""
    study, judged = replay.study, findings.with_verdicts(measures)
    differing = judged.loc[(judged["verdict"] == "differs") & judged["fitted"], "measure"]
    farthest = judged.sort_values("ks").iloc[-1]
    outcome = [
        findings.circumstances(replay),
        f"Of {len(judged)} measures, {(judged['verdict'] != 'differs').sum()} match the replays or are "
        f"close. The largest distance is {farthest['ks']:.2f}, in {farthest['measure']}.",
        *findings.of_timeline(check),
    ]
    if _FIT in study.provenance and set(hashes) & set(study.provenance[_FIT].sha256):
        outcome.append("The study was fitted to this very log, so this is no independent test.")
    warnings = list(findings.timeline_warnings(check))
    if len(differing):
        warnings.append(
            f"The study's replays differ from the move log of {records.log.start:%Y-%m-%d} in "
            f"{listing(differing)}."
        )
    fleets = study.model_dump(mode="json", include=set(study.fleets))
    entry = Provenance(
        records=findings.describe(records),
        sha256=hashes,
        outcome=" ".join(outcome),
        warnings=tuple(warnings),
        values={k: v for k, v in dotted(fleets) if within(k.partition(".")[2], _JUDGED)},
    )
    return with_provenance(study, _name_for(study, hashes), entry)


def _name_for(study: Study, hashes: tuple[str, ...]) -> str:
    """Return the name of an earlier validation on these logs, or else the first that is free."""
    names = [VALIDATION, *(f"{VALIDATION}_{n}" for n in range(2, MAX_ENTRIES // 2))]
    same = (n for n in names if n in study.provenance and study.provenance[n].sha256 == hashes)
    free = (name for name in names if name not in study.provenance)
    return next(itertools.chain(same, free), names[-1])
