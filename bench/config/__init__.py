"""Reads and checks the bench, device and lab files, so that bad input is refused before anything moves."""
