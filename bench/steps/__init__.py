"""Decides what to measure for each requirement: it knows both the limits and the procedures."""
