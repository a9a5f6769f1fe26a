"""Figures. Each function returns a matplotlib `Figure`, and none touches pyplot or its state."""
