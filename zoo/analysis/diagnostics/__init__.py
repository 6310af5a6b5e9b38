"""Whether draws can be trusted: R-hat, ESS and drift, and the agreement of two fits.

Start with `convergence`, which gives a fit its verdict from the table that `summary` makes.
`agreement` compares two fits, by the tests in `differences` and `dependence`. `uniformity` tests
the ranks of a calibration.
"""
