"""The two shortcuts that PyMC's backend takes must not change what it computes."""

import subprocess
import sys

import jax
import numpy as np
import pytest

from zoo.backends import jax_setup
from zoo.backends.in_place import InPlace

jax_setup.configure()


@pytest.mark.filterwarnings("ignore:Some donated buffers")
@pytest.mark.parametrize("donated", [(0,), ()])
def test_a_call_in_place_reads_what_was_written_wherever_its_result_lands(donated):
    first, rng = np.arange(5.0), np.random.default_rng(1)
    function = jax.jit(lambda v: v[::-1].cumsum(), donate_argnums=donated).lower(first).compile()
    one, other, expected = InPlace(function, first), InPlace(function, first), first.copy()
    for _ in range(5):
        expected[1] = one.vector[1] = rng.normal()
        expected = expected[::-1].cumsum()
        assert one.advance() == pytest.approx(expected, rel=1e-14)
    assert other.vector.tolist() == first.tolist() == [0, 1, 2, 3, 4]


def test_nutpie_gets_arviz_only_if_it_uses_it():
    script = """
import sys, zoo.backends.nutpie_chains
assert "arviz" not in sys.modules
assert sys.modules["nutpie.sample"].arviz.from_dict is sys.modules["arviz"].from_dict
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
