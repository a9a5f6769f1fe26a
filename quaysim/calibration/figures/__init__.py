"""Each function here returns a Matplotlib figure. None touches pyplot or loads the simulation."""
