import numpy as np
import pytest

from tests.helpers import run_r
from zoo.analysis.criteria import information
from zoo.analysis.diagnostics import geweke
from zoo.benchmarks.error_rates import synthetic


@pytest.mark.needs("R:coda")
@pytest.mark.parametrize("length", [137, 1000, 1001])
def test_geweke_s_z_is_coda_s(length, tmp_path):
    rng = np.random.default_rng(length)
    parts = [synthetic(rng, 2, ratio * length, length).reshape(-1, length) for ratio in (0.2, 4, 9)]
    draws = np.concatenate([*parts, np.exp(parts[0]), parts[1] + np.roll(parts[1], 3, axis=1)])
    np.savetxt(tmp_path / "x", draws.T)
    expected = run_r("show(coda::geweke.diag(coda::mcmc(as.matrix(read.table('x'))))$z)", tmp_path)
    assert geweke.z_scores(draws) == pytest.approx(expected, rel=1e-8)


@pytest.mark.needs("R:loo")
def test_waic_and_psis_loo_are_loo_s(tmp_path):
    means = 0.4 * np.moveaxis(synthetic(np.random.default_rng(1), 12, 1500), 0, -1)
    terms = -0.5 * (np.linspace(-1, 3.5, 12) - means) ** 2
    np.savetxt(tmp_path / "x", terms.reshape(-1, 12))
    code = """x <- as.matrix(read.table('x')); w <- suppressWarnings(loo::waic(x))$estimates
    l <- suppressWarnings(loo::loo(x, r_eff = loo::relative_eff(exp(x), rep(1:4, each = 1000))))
    show(c(w[3, ], w[2, 1], l$estimates[3, ], l$estimates[2, 1], l$diagnostics$pareto_k))"""
    expected, waic, loo = run_r(code, tmp_path), information.waic(terms), information.loo(terms)
    assert [waic.value, waic.se, waic.p_eff] == pytest.approx(expected[:3], rel=1e-9)
    # The two split chains differently for the relative efficiency, which sets the tail's length.
    assert [loo.value, loo.se, loo.p_eff] == pytest.approx(expected[3:6], abs=0.02)
    assert loo.pareto_k == pytest.approx(expected[6:], abs=0.05)
