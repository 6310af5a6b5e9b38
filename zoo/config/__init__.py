"""Comparison and study files to checked, plain records."""
