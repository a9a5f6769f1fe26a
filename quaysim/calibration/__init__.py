"""This feature audits a network's CPTs against windows, fits better ones, and compares the two."""
