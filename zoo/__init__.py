"""Surplus-production models, written once and fitted in Stan, PyMC and NumPyro.

Start with `compare`, which fits a model on each backend and returns a `Result`. `read_data` shows
how data are understood, `program` prints a model's code, and `load` opens a finished run. `survey`
fits many stocks, and `diagnose` judges draws made elsewhere. `verify`, `calibrate` and `simulate`
test a model. `posterior` gives a model's density, for a sampler of your own, and `race` tests
samplers. `audit` holds your own program against a model. Bad input raises `InputError`.

These names, and those of `zoo.spec`, are the public interface. Each loads from `api.py` when first
used, so that importing zoo loads no sampler.
"""

from typing import TYPE_CHECKING, Any

from zoo.errors import InputError

if TYPE_CHECKING:
    from zoo.api import (
        Posterior,
        Result,
        Samples,
        audit,
        calibrate,
        compare,
        diagnose,
        load,
        posterior,
        program,
        race,
        read_data,
        simulate,
        survey,
        verify,
    )

__all__ = [
    "InputError",
    "Posterior",
    "Result",
    "Samples",
    "audit",
    "calibrate",
    "compare",
    "diagnose",
    "load",
    "posterior",
    "program",
    "race",
    "read_data",
    "simulate",
    "survey",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'zoo' has no attribute {name!r}")
    from zoo import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
