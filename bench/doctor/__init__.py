"""Tells before a run whether it could pass on this bench, and what to fix if not."""
