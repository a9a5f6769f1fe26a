"""The network that a study describes."""

from quaysim.bn.as_run import as_run_network
from quaysim.bn.expert import printed_network
from quaysim.bn.network import Network
from quaysim.terminal.study.schema import Study


def study_network(study: Study) -> Network:
    printed = printed_network(study)
    return as_run_network(printed, study) if study.network.reading == "as-run" else printed
