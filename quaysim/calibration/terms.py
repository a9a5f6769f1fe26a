"""These are the names of the networks and verdicts, for modules that need not load the statistics."""

from quaysim.terminal.nodes import BOTH_LEGS, LONG_RUN

FITTED_NETWORKS = ("calibrated", "extended", "refined")
NETWORKS = ("expert", *FITTED_NETWORKS)
#: A row gets this verdict if it means something other than what the windows measure.
BY_DEFINITION = "by_definition"
VERDICTS = ("rejected", "undecided", "supported", "no_data", BY_DEFINITION)
#: A rejection or a support rests on one of these. The first that applies is given.
DEFINITION, READING, SIMULATION = BASES = ("definition", "reading", "simulation")
THRESHOLDS = "thresholds"
#: These are the other readings of the thesis, under which every row is judged again.
READINGS = (LONG_RUN, BOTH_LEGS, THRESHOLDS)
