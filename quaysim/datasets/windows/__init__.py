"""The command `simulate` makes a dataset of independent windows."""
