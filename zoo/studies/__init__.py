"""The commands that test a model, or fit it many times. Each starts at the file of its name.

`verify.py` checks the programs' densities, `prior_only.py` shows what the priors imply, and
`survey.py` fits many stocks. `calibrate.py` and `simulate.py` fit simulated data, both through
`replicates.py`; a simulation's data come from `operating.py`, and `performance.py` scores its fits.
"""
