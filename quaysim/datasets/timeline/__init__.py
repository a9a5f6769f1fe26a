"""The command `timeline` makes a dataset of consecutive vessel calls and shifts."""
