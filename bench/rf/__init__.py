"""Traces, correction tables, units and the link budget."""
