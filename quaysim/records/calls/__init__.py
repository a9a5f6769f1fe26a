"""`fit calls` fits the quay and its traffic to a list of vessel calls."""
