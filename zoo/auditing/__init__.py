"""`zoo audit`: a user's own program, held against a model by their densities.

Start at `audit.py`. `programs.py` loads the program, and `reference.py` has zoo's side.
`matching.py` finds the quantities that both name, whose logs are the shared coordinates.
`difference.py` takes both densities there, and `slips.py` and `bounds.py` look for causes.
"""
