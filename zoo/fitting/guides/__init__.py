"""Coordinates for a model whose author wrote no guide, fitted to its data and priors beforehand.

Start at `derive.py`. `paths.py` finds where to linearise each process, `centring.py` how far to
centre each hierarchical parameter, `feedback.py` how errors in a loop make up for each other, and
`whitening.py` what is left of their Gaussian shape. Those two work from the modes of `newton.py`.
`rough.py` gives parameters to work from and scores each result, and `choices.py` keeps the record.
"""
