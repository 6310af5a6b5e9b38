"""What a reader must know before quoting a fit, even one that converged.

Start with `caveats`, which has the record of a warning and lists its kinds. `prior_conflict` and
`start_depletion` each look for one kind, and `widening` writes the priors that they advise.
"""
