"""Agreement on what no variable's centre or width shows: dependence, and small modes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from zoo.analysis.diagnostics import dependence
from zoo.analysis.diagnostics.agreement import Sample, compare
from zoo.benchmarks.error_rates import synthetic, visits


def sample(draws, **options):
    return Sample([f"v{n}" for n in range(len(draws))], np.asarray(draws), **options)


def unrelated(rng, count, ess=2000):
    return np.concatenate([synthetic(rng, 1, ess) for _ in range(count)])


def correlated(draws, first, second, correlation):
    draws[second] = correlation * draws[first] + np.sqrt(1 - correlation**2) * draws[second]
    return draws


@pytest.mark.parametrize(
    ("before", "after"), [(-0.99999, 0), (-0.99999, -0.99), (0, 0.3), (0.6, 0.9), (0.5, -0.5)]
)
def test_a_changed_correlation_is_named_with_both_values(before, after):
    rng = np.random.default_rng(1)
    a, b = (np.exp(correlated(unrelated(rng, 20), 3, 17, each)) for each in (before, after))
    found = compare(sample(a), sample(b), ("a", "b"))
    assert (found.verdict, found.aspect) == ("disagree", "correlation")
    assert (found.worst_variable, found.other_variable) == ("v3", "v17")
    said = found.detail.split()
    assert [float(said[-7]), float(said[-3])] == pytest.approx([before, after], abs=0.06)


def test_a_single_quantity_is_paired_with_variables_of_every_block(monkeypatch):
    monkeypatch.setattr(dependence, "BLOCK", 4)
    monkeypatch.setattr(dependence, "MOST_LEADING", 1)
    rng, names = np.random.default_rng(1), [*(f"B[{n}]" for n in range(8)), "K"]
    a, b = unrelated(rng, 9), correlated(unrelated(rng, 9), 1, 8, 0.4)
    found = compare(Sample(names, a), Sample(names, b))
    assert (found.verdict, found.worst_variable, found.other_variable) == ("disagree", "B[1]", "K")


@pytest.mark.parametrize("width", [lambda x: np.exp(x / 2), np.abs], ids=["funnel", "bow tie"])
def test_dependence_with_no_correlation_is_seen(width):
    rng = np.random.default_rng(1)
    a, b = unrelated(rng, 6), unrelated(rng, 6)
    a[4] *= width(a[1])
    b[4] *= width(synthetic(rng, 1, 2000)[0])
    found = compare(sample(a), sample(b))
    assert (found.verdict, found.aspect) == ("disagree", "joint spread")
    assert {found.worst_variable, found.other_variable} == {"v1", "v4"}


@pytest.mark.parametrize(("side", "tail"), [(1, "upper tail"), (-1, "lower tail")])
def test_a_missing_mode_is_named_by_its_tail(side, tail):
    rng = np.random.default_rng(1)
    a, b = unrelated(rng, 10), unrelated(rng, 10)
    a[2] += side * 6 * visits(rng, 0.02, 2000)
    found = compare(sample(a), sample(b), ("a", "b"))
    assert (found.verdict, found.worst_variable, found.aspect) == ("disagree", "v2", tail)
    assert found.detail.endswith("in a and 0.0% in b")


def test_a_mode_off_a_ridge_is_seen_though_no_variable_shows_it():
    rng = np.random.default_rng(1)
    a, b = (correlated(unrelated(rng, 2), 0, 1, 0.999) for _ in range(2))
    a[1] *= np.where(visits(rng, 0.03, 3000), -1, 1)
    assert compare(sample(a), sample(b)).other_variable == "v1"


def test_one_long_stay_or_one_heavy_weight_is_not_a_mode():
    rng = np.random.default_rng(1)
    a, b = unrelated(rng, 3, 4000), unrelated(rng, 3, 4000)
    a[:, 0, 100:180] = 5
    assert compare(sample(a), sample(b)).verdict != "disagree"
    resampled = rng.permutation(a.reshape(3, -1), axis=1)[:, None]
    assert compare(sample(resampled, ess=1 / (0.02**2 + 1 / 4000)), sample(b)).verdict == "agree"


@pytest.mark.parametrize("digits", [3, 4, 6, 17])
def test_exact_functions_agree_however_one_sample_was_rounded(digits):
    def derived(z):
        r, k = np.exp(0.3 * z[0] - 1), np.exp(0.2 * z[1] + 5)
        return np.array([r, r / 2, 1 / r, k, k / 2, r * k / 4, k + 0.01 * z[2], z[2] ** 2, z[2]])

    rng = np.random.default_rng(digits)
    a, b = (derived(synthetic(rng, 3, 2000)) for _ in range(2))
    written = np.char.mod(f"%.{digits}g", b).astype(float)
    assert compare(sample(a), sample(written)).verdict == "agree"


def test_a_variable_that_moved_is_named_and_not_its_neighbour():
    rng = np.random.default_rng(1)
    a, b = (correlated(unrelated(rng, 2), 0, 1, 0.999) for _ in range(2))
    b[1] += 0.3
    found = compare(sample(a), sample(b))
    assert (found.worst_variable, found.aspect, found.other_variable) == ("v1", "location", "")


def test_a_shift_does_not_hide_the_lost_correlation_of_two_other_variables():
    rng = np.random.default_rng(1)
    a, b = correlated(unrelated(rng, 3), 0, 1, 0.999), unrelated(rng, 3)
    b[2] += 0.3
    detail = compare(sample(a), sample(b)).detail
    assert detail.startswith("v2 differs") and "also, v0 and v1 differ" in detail


@pytest.mark.parametrize("ess", [2000, 8])
def test_a_gross_difference_is_told_where_a_fit_did_not_converge(ess):
    rng = np.random.default_rng(1)
    a, b = unrelated(rng, 3), unrelated(rng, 3, ess)
    b = stats.zscore(b, axis=(1, 2))
    assert not compare(sample(a), sample(b, converged=False)).difference
    b[1] += 1.1
    found = compare(sample(a), sample(b, converged=False), ("a", "b"))
    assert (found.verdict, found.worst_variable) == ("undecided", "v1")
    assert found.detail.startswith("b did not converge, but v1 differs in location")


@settings(max_examples=40, deadline=None)
@given(
    st.integers(1, 4), st.integers(1, 3), st.integers(2, 9), st.integers(1, 4), st.integers(0, 99)
)
def test_tiny_tied_samples_get_a_p_value_that_does_not_depend_on_their_order(
    count, chains, draws, values, seed
):
    rng = np.random.default_rng(seed)
    a, b = (sample(rng.integers(0, values, (count, chains, draws)) + 0.0) for _ in range(2))
    forth, back = compare(a, b), compare(b, a)
    assert forth.p_value == pytest.approx(back.p_value, rel=1e-2, nan_ok=True)
    assert 0 <= forth.p_value <= 1 or "share no variable" in forth.detail


@pytest.mark.slow
def test_sticky_states_and_funnels_rarely_disagree_with_independent_draws():
    def posterior(ess):
        z = unrelated(rng, 8, ess)
        for row in range(2, 8):
            correlated(z, row - 1, row, 0.99)
        return sample([*z, *(z[1:3] * np.exp(z[0]))])

    rng = np.random.default_rng(1)
    verdicts = [compare(posterior(500), posterior(4000)).verdict for _ in range(60)]
    assert verdicts.count("disagree") <= stats.binom.ppf(0.975, 60, 0.01)
