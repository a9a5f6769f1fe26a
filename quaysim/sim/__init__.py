"""This is the discrete-event simulation of the terminal, in windows and in timelines."""
