"""This is the terminal in SimPy, the readable statement of the model. Read `equipment` first."""
