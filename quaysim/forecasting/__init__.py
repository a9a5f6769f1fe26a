"""The next shifts are forecast twice: by the simulation, and by a dynamic network."""
