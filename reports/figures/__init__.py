"""Figures as inline SVG. Importing a module of this package imports matplotlib."""
