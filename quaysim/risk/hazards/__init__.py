"""Hazards are ranked by a rule-based network and evidential reasoning (Alyami et al. 2016)."""
