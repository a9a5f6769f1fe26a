"""This package has discrete Bayesian networks: the expert's, exact inference and file formats."""
