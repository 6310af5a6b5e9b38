"""Coordinates that are fitted to a posterior, so that NUTS finds it easier. They never change it.

`ridge.py` straightens the ridge of r and K for every sampler. For zoo's own NUTS, `beforehand.py`
fits a warp to importance draws, and `learning.py` fits one again to an attempt that failed.
"""
