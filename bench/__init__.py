"""Regulation, configuration, measurement and assessment."""
