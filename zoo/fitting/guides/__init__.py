"""Coordinates for a model whose author wrote no guide, fitted to its data and priors beforehand.

Start at `derive.py`. `paths.py` finds where to linearise each process, `centring.py` how far to
centre each hierarchical parameter, and `whitening.py` what is left of the errors' Gaussian shape.
`rough.py` gives them parameters to work from, and scores what they make.
"""
