import numpy as np
import pytest
from scipy.signal import lfilter

from zoo.analysis.diagnostics.copies import copied_chains


@pytest.mark.parametrize(
    "copy",
    [
        lambda chain: chain[:, :300],
        lambda chain: chain[:, :300].round(2),
        lambda chain: chain[:, 100:],
        lambda chain: chain[:, 299::-1],
        lambda chain: chain[:, :300] + 3 * 0.8 ** np.arange(300),  # one seed, another start
    ],
)
def test_a_copy_is_found_however_it_was_made(copy):
    long = np.random.default_rng(1).standard_normal((3, 4, 400))
    draws = long[..., :300].copy()
    assert copied_chains(draws) is None
    draws[:, 3] = copy(long[:, 1])
    assert copied_chains(draws) == (2, 4)


@pytest.mark.parametrize("correlation", [-0.7, 0, 0.99])
@pytest.mark.parametrize("shape", [np.positive, lambda x: np.exp(5 * x), lambda x: 1.0 * (x > 1)])
def test_independent_chains_are_not_copies(correlation, shape):
    noise = np.random.default_rng(2).standard_normal((100, 1, 4, 300))
    runs = lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], noise)
    moving = [run for run in shape(runs) if np.ptp(run, axis=-1).all()]
    assert moving and not any(map(copied_chains, moving))
