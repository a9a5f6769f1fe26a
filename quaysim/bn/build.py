"""The network that a study describes."""

from quaysim.bn.expert import printed_network
from quaysim.bn.network import Network
from quaysim.terminal.study.schema import Study


def study_network(study: Study) -> Network:
    return printed_network(study)
