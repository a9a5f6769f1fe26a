"""This package runs simulations: on workers or a cluster, in replications, and resumably."""
