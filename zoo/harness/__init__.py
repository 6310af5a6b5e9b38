"""Comparison files, scheduling and the output folder."""
