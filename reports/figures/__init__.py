"""Figures as inline SVG or PNG. Importing a module of this package imports matplotlib."""
