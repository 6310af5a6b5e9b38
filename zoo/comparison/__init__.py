"""`zoo compare`: from a checked comparison to its fits and its output folder. Start at `run.py`.

`building.py` makes each scenario's model, `variants.py` the other versions of it that projections
and checks need, and `plan.py` the jobs. `average.py` mixes finished fits. `preload.py` and
`drawing.py` keep idle workers busy. `diagnose.py`, `rendering.py` and `health.py` serve
`zoo diagnose`, `zoo render` and `zoo doctor`. `remedies.py` tries each warning's advice.
"""
