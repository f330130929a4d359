"""Puts a bench together, real or simulated. Nothing else may import the simulator."""
