"""zoo's measurements of itself, which `zoo bench` runs. Start at `bench.py`, which lists the parts.

Speed: `speed.py` times fits and gradients, `whole_runs.py` whole commands (through `shell.py`), and
`aims.py` holds the results against the project's aims. Error rates: `error_rates.py` for the
verdicts, and `warning_rates.py` for the warnings. The hand-written programs that the generated ones
are timed against are in the repository's `benchmarks/`.
"""
