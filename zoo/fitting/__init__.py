"""One fit of one model by one sampler.

Start reading at `fit.py`. A `Job` says what is to be fitted. `attempt.py` runs its sampler once and
judges the draws, `retries.py` decides whether and how to try again, and `assessment.py` adds all
that is computed afterwards. `starts/` and `coordinates/` prepare the sampler's way.
"""
