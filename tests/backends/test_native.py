import numpy as np
import pytest

from zoo.backends.native import with_remedy
from zoo.backends.task import Draws

MIXED = np.random.default_rng(1).normal(0, 5, (4, 100))


@pytest.mark.parametrize(
    ("density", "said"),
    [
        (MIXED, None),
        (MIXED - [[0], [0], [0], [100]], "stranded"),
        (MIXED * [[1], [1], [1], [0]], "stranded"),
        (MIXED * [[1], [1], [1], [np.nan]], "stranded"),
        (None, "failed"),
    ],
)
def test_the_remedy_is_used_and_recorded_only_if_the_own_starts_fail(density, said):
    def run(remedied):
        if density is None and not remedied:
            raise ArithmeticError
        return Draws(str(remedied), {}, {}, {"lp": MIXED if remedied else density}, 0, 0)

    draws = with_remedy(run, ArithmeticError, "medians")
    assert draws.engine == str(bool(said))
    assert draws.details["initialisation"] == ("medians" if said else "default")
    assert [said in each and "medians" in each for each in draws.remarks] == [True] * bool(said)
