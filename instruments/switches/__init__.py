"""Drivers that select an RF path."""
