"""Readers for the files that instruments, calibration labs and spreadsheets write."""
