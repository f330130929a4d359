"""Spectrum analyzer drivers."""
