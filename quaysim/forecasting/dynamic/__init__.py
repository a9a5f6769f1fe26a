"""A two-slice Bayesian network, fitted to long timelines, forecasts the next shifts.

`fitting.fit_network` makes one, and `storage` saves and loads it. `outlook.outlook` forecasts from a
state or from what `history.read_history` returns, and `backtest.backtest` scores it on a history.
"""
