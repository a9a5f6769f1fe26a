"""The command `plan portfolios` ranks the plans of preventive maintenance."""
