"""Readings, limits and a decision rule become results. Nothing here touches a file or an instrument."""
