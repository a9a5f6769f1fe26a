"""The command `fit weather` turns a weather record into priors."""
