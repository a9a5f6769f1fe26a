import pytest

from quaysim.forecasting.dynamic.fitting import fit_network
from quaysim.runtime.running import Running
from tests.terminals import study, timeline_tables


@pytest.fixture(scope="session")
def network():
    return fit_network(study(), Running(jobs=1), years=3)


@pytest.fixture(scope="session")
def shifts():
    """These shifts are of another seed than the network's."""
    return timeline_tables(study({"run.seed": 7}), 0.3)["shifts"]
