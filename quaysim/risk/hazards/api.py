"""This is the public function that ranks hazards."""

from collections.abc import Sequence

from quaysim.base.public import public
from quaysim.reading.tables import TableLike
from quaysim.reading.text import PathLike
from quaysim.results.folder import result_folder
from quaysim.results.provenance import origin_of
from quaysim.results.result import save_in
from quaysim.risk.hazards.beliefs import GRADES, UTILITIES, checked_utilities
from quaysim.risk.hazards.hierarchy import group_risks, ranked_events
from quaysim.risk.hazards.reading import read_hazards
from quaysim.risk.hazards.result import HazardRanking
from quaysim.terminal.study.loading import StudyLike, load_study


@public
def rank_hazards(
    file: TableLike,
    study: StudyLike = None,
    *,
    utilities: Sequence[float] = UTILITIES,
    out: PathLike | None = None,
) -> HazardRanking:
    """Combine assessments of hazardous events up a hierarchy, and rank the events by influence.

    Args:
        file: A CSV or xlsx file or a DataFrame, with the columns `event`, `low`, `medium` and
            `high`, and perhaps `label`, `group`, `weight` and `parameter`.
        study: Only its `input` table is used.
        utilities: What low, medium and high risk count for.
        out: A folder for the tables, the chart and summary.json.

    Raises:
        InputError: A row is malformed, beliefs sum to more than 1, or the table is beyond a limit.
    """
    utilities, study = checked_utilities(utilities), load_study(study)
    with result_folder(out, [file], ["events", "groups"]) as folder:
        system = read_hazards(file, study.input)
        risks = group_risks(system, utilities)
        whole = risks.iloc[0]
        ranking = HazardRanking(
            utility=float(whole["utility"]),
            utility_min=float(whole["utility_min"]),
            utility_max=float(whole["utility_max"]),
            beliefs={grade: float(whole[grade]) for grade in (*GRADES, "unassigned")},
            events=ranked_events(system, utilities),
            groups=risks.iloc[1:].reset_index(drop=True),
            utilities=utilities,
            _origin=origin_of(study, hazards=file),
        )
        save_in(folder, ranking)
    return ranking
