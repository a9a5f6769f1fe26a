"""Which rejections survive when several sets of thresholds suit the expert about equally well."""

import pandas as pd
import pytest

import quaysim
from quaysim.bn.build import study_network
from quaysim.calibration.favourable_cuts import favourable_cuts
from quaysim.calibration.observations import Observations
from quaysim.calibration.rows import rows_of
from quaysim.terminal.nodes import DELAYS
from tests.terminals import counts, study

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")


def test_a_rejection_survives_only_if_it_stands_under_every_favourable_set_of_thresholds():
    terminal = study(counts(2, 10, 4), {"network.model": "base"})
    windows, network = quaysim.simulate(terminal, windows=3000, jobs=1), study_network(terminal)
    windows = windows.drop(columns=windows.filter(like="availability_value").columns)
    favourable = favourable_cuts(
        [rows_of(network, node) for node in DELAYS],
        Observations.of(windows, network.states),
        {node: terminal.limits[node] for node in DELAYS},
    )

    def audit(cuts):
        table = quaysim.check(quaysim.load_study(terminal, {"cuts": cuts}), data=windows)
        return table.set_index(["node", table["parents"].map(str)])

    rejected = audit({}).query("verdict == 'rejected'")
    distinct = {str(cuts): cuts for cuts in favourable}.values()
    stands = pd.DataFrame(audit(cuts)["verdict"][rejected.index] == "rejected" for cuts in distinct)
    assert (stands.any() & ~stands.all()).any(), "the sets must disagree to show anything"
    assert rejected["survives"].tolist() == stands.all().tolist()
