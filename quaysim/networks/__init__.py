"""These functions query, draw and export a network, and rank what its delay depends on."""
