"""A run from start to report, and what can be done with its folder afterwards."""
