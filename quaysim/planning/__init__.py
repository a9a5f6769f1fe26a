"""Maintenance decisions: portfolios, schedules, replacement ages and spares."""
