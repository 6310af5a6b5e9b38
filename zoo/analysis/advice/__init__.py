"""Catch advice: each posterior draw is projected under each catch level, and risks are counted.

Start with `levels`, the ways to fish. `projection` carries the draws forward, and `risks` makes
the Kobe II strategy matrix and the table of catch options from them. `status` says when a draw is
overfished, for these and for the fitted years.
"""
