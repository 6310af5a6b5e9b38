"""From draws and a spec to verdicts, criteria, warnings and advice. Nothing here knows a backend.

Start with `results`, the records of what a run found, and `tables`, which lays those out as the
tables of an output folder. `variables` holds labelled draws, which everything else reads.

- `diagnostics`: whether a fit converged, and whether two fits agree
- `checks`: what the report shows of how the model meets its data
- `checklist`: the checks that a fit passes or fails; `grades`: whether its status may be quoted
- `criteria`: WAIC, LOO, AIC, the marginal likelihood, and model averaging
- `warnings`: what puts a converged fit's answer in doubt
- `sensitivity`: how far the status moves in refits, and under `power_scaling` of each prior
- `advice`: projections, catch options and risks
"""
