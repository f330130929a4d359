"""The uwb-bench command: one module for each of its commands."""
