"""`zoo race`: samplers against each other, and against a reference posterior.

Start at `race.py`. It takes `problems.py`'s problems, finds or makes a reference for each
(`reference.py`, `reference_runs.py`), makes the `runs.py`, and ranks them in `standings.py`.
`accuracy.py` has the verdict's statistics, and `estimates.py` the moments and the advice.
"""
