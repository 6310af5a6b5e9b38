"""The backends that run in R, all optional. `session.py` runs R, and `installation.py` finds it."""

from zoo.backends.r import nimble, tmb
from zoo.backends.records import Sampler

SAMPLERS: tuple[Sampler, ...] = (nimble.SAMPLER, tmb.SAMPLER)
