"""Coordinates that are fitted to a posterior, so that NUTS finds it easier. They never change it.

`ridge.py` straightens the ridge of r and K before any sampling, and `learning.py` learns from the
draws of an attempt that failed.
"""
