"""The models, each a function that writes its equations into a `zoo.spec.Model`."""

from collections.abc import Callable

from zoo.models.fox import fox
from zoo.models.mhi import mhi
from zoo.models.pella_tomlinson import pella_tomlinson
from zoo.models.schaefer import schaefer

MODELS: dict[str, Callable[..., None]] = {
    "schaefer": schaefer,
    "fox": fox,
    "pella-tomlinson": pella_tomlinson,
    "mhi": mhi,
}
# Options that between them bring out every parameter of these models.
EVERY_PARAMETER = {"process_error": "ar1", "capacity": "random_walk", "correlated_errors": True}
