"""Builds the drivers that a bench file names, real or simulated. Only this package imports the simulator."""
