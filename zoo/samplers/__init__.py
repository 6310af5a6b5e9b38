"""What needs only a density, and knows no language: warm-up, and zoo's own samplers.

Start reading at `task.py`, which has what every sampler is given and returns. `warmup.py` and
`mass_matrix.py` tune NUTS. `metropolis.py`, `sir.py`, `laplace.py` and `mode.py` are samplers.
`marginal.py` is the search for a maximum likelihood. `density.py` is a program as JAX functions,
which `executables.py` compiles and `code_cache.py` keeps.
"""
