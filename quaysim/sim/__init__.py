"""The discrete-event model of vessel discharge."""
