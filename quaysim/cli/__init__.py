"""This package registers the features' commands, and does nothing else."""
