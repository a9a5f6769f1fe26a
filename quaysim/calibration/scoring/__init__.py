"""This is `compare --data`, which scores a network on real shifts."""
