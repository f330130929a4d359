"""Turntables, second axes, masts and polarisers: one motion logic, and one file for each controller."""
