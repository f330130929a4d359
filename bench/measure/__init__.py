"""Procedures: they drive the instruments and return readings, and know no limits."""
