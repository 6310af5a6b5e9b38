"""The models, each a function that writes its equations into a `zoo.spec.Model`.

Start at `schaefer.py`, which is a production curve around `production/`. `mhi/`, `age_structured/`
and `spatial/` each open with their equations. `kinds.py` has the kinds of data that models take.
"""

from collections.abc import Callable

from zoo.models.age_structured import age_structured
from zoo.models.fox import fox
from zoo.models.mhi import mhi
from zoo.models.pella_tomlinson import pella_tomlinson
from zoo.models.schaefer import schaefer
from zoo.models.spatial import spatial

MODELS: dict[str, Callable[..., None]] = {
    "schaefer": schaefer,
    "fox": fox,
    "pella-tomlinson": pella_tomlinson,
    "mhi": mhi,
    "age-structured": age_structured,
    "spatial": spatial,
}
