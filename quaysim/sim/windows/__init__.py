"""A window is one shift of discharge, simulated independently of all others."""
