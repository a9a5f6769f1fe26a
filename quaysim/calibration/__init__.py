"""Statistics that set a network against windows: fit, audit, structure and comparison."""
