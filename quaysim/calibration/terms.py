"""These are the names of the networks and verdicts, for modules that need not load the statistics."""

FITTED_NETWORKS = ("calibrated", "extended", "refined")
NETWORKS = ("expert", *FITTED_NETWORKS)
#: A row gets this verdict if it means something other than what the windows measure.
BY_DEFINITION = "by_definition"
VERDICTS = ("rejected", "undecided", "supported", "no_data", BY_DEFINITION)
