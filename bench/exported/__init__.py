"""Judges traces that were exported from an instrument, with the assessment and the record of a live run."""
