"""The names of the networks and of the verdicts, apart from the code that makes them."""

NETWORKS = ("expert", "calibrated", "extended", "refined")
#: The verdict on a row that means something else than the windows measure, and so is no error.
BY_DEFINITION = "by_definition"
VERDICTS = ("rejected", "undecided", "supported", "no_data", BY_DEFINITION)
