"""Surplus-production models, written once and fitted in Stan, PyMC and NumPyro.

These names, and those of `zoo.spec`, are the public interface. Each loads when first used.
"""

from typing import TYPE_CHECKING, Any

from zoo.errors import InputError

if TYPE_CHECKING:
    from zoo.api import (
        Result,
        calibrate,
        compare,
        diagnose,
        load,
        program,
        read_data,
        simulate,
        survey,
        verify,
    )

__all__ = [
    "InputError",
    "Result",
    "calibrate",
    "compare",
    "diagnose",
    "load",
    "program",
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
