"""Specs to text, with one writer for each language.

Start reading at `program.py`, which has what every writer returns, and then at `bugs.py`.
"""
