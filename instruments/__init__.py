"""Instrument roles, their drivers and the simulator. Knows no regulation."""
