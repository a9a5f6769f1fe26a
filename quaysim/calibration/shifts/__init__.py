"""Scoring and updating both rest on what is here: real shifts, with their gaps and their order."""
