"""The names that the built-in models take priors under."""

from functools import cache

from zoo.data.sources import open_data
from zoo.models import MODELS
from zoo.models.kinds import kind_taken_by
from zoo.spec import Model

# Options that between them bring out every parameter of these models.
EVERY_PARAMETER = dict(
    process_error="ar1", index_errors="student_t", capacity="random_walk", correlated_errors=True
)


@cache
def built_in_parameters() -> frozenset[str]:
    names = set[str]()
    for name, function in MODELS.items():
        builder = Model(name, options=EVERY_PARAMETER)
        function(builder, open_data(kind_taken_by(function).example).series)
        names.update(builder.finish().parameter_names)
    return frozenset(names)
