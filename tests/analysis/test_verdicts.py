import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from zoo.analysis.diagnostics import convergence, geweke, summary, uniformity
from zoo.analysis.diagnostics.agreement import Sample, compare
from zoo.analysis.diagnostics.autocorrelation import normal_scores, variance_of_mean
from zoo.analysis.variables import Variable
from zoo.benchmarks.error_rates import rates, synthetic, synthetic_verdicts


def sample(draws, **options):
    return Sample([f"v{n}" for n in range(len(draws))], draws, **options)


@pytest.mark.slow
def test_error_rates_on_synthetic_chains():
    table = rates(
        [row for n in range(40) for row in synthetic_verdicts(10, n)], ["case"]
    ).set_index("case")
    assert table.loc["same posterior", "agree"] >= 38
    assert (table.loc[["shifted by 0.25 sd", "25% wider"], "disagree"] >= 38).all()
    joint = table[table.index.str.match("a (correlation|funnel|mode)")]
    assert len(joint) == 4 and (joint["disagree"] >= 36).all()
    faulty = table[table.index.str.startswith("a chain")]
    assert (faulty["not_converged"] >= 38).all()
    assert not faulty["agree"].drop("a chain drifting by 1 sd").any()
    assert table.loc["short run (ESS 80)", "undecided"] == 40


@pytest.mark.slow
def test_good_skewed_chains_rarely_fail_geweke_or_disagree():
    rng = np.random.default_rng(1)
    runs = [np.exp(synthetic(rng, 10, 1000)) for _ in range(400)]
    assert sum(geweke.p_values(run).min() < geweke.LEVEL for run in runs) <= 4
    verdicts = [
        compare(sample(a), sample(b)).verdict for a, b in zip(runs[::2], runs[1::2], strict=True)
    ]
    assert verdicts.count("disagree") <= stats.binom.ppf(0.975, 200, 0.01)


def test_geweke_finds_a_start_that_r_hat_misses():
    draws = synthetic(np.random.default_rng(1), 1, 4000)
    draws[0, 0, :100] += 0.7
    variables = {"x": Variable(draws[0, ..., None])}
    found = convergence.of_chains(variables, summary.of_chains(variables), {})
    assert [fault.split()[0] for fault in found.faults] == ["Geweke's"] and not found.too_short


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda x: x + 0.3, "v2 differs in location: the median is"),
        (lambda x: 0.7 * x, "% narrower in b than in a"),
        (lambda x: np.where(x > 1.5, x - 0.9, x), "v2 differs in its upper tail"),
    ],
)
def test_a_disagreement_names_the_variable_and_how_it_differs(change, words):
    rng = np.random.default_rng(2)
    a, b = (synthetic(rng, 5, 3000) for _ in range(2))
    b[2] = change(b[2])
    found = compare(sample(a), sample(b), ("a", "b"))
    assert (found.verdict, found.worst_variable) == ("disagree", "v2") and words in found.detail


def test_imprecise_or_unconverged_runs_are_undecided_and_constants_are_compared():
    rng = np.random.default_rng(3)
    a, b, short = (synthetic(rng, 3, ess) for ess in (3000, 3000, 90))
    assert compare(sample(a), sample(short)).verdict == "undecided"
    assert compare(sample(a), sample(b + 1, converged=False)).verdict == "undecided"
    assert compare(sample(a), sample(b, ess=50)).verdict == "undecided"
    a[0], b[0] = 1, 1
    assert compare(sample(a), sample(b)).verdict == "agree"
    b[0] = 2
    assert compare(sample(a), sample(b)).verdict == "disagree"


@pytest.mark.parametrize("scale", [1e-20, 1e12])
def test_diagnostics_do_not_depend_on_units(scale):
    draws = synthetic(np.random.default_rng(1), 1, 500)[0, ..., None]
    plain, scaled = (summary.of_chains({"x": Variable(s * draws)}).iloc[0] for s in (1, scale))
    for column in ("ess_bulk", "ess_tail", "r_hat", "geweke_z"):
        assert scaled[column] == pytest.approx(plain[column])
    assert scaled["mcse_mean"] / scale == pytest.approx(plain["mcse_mean"])


@given(st.lists(st.integers(0, 6), min_size=2, max_size=30))
def test_normal_scores_are_scipy_s_ranks_with_blom_s_offset(values):
    expected = stats.norm.ppf((stats.rankdata(values) - 3 / 8) / (len(values) + 1 / 4))
    assert normal_scores(np.array([values]))[0] == pytest.approx(expected)


@pytest.mark.parametrize("ess", [300, 2000, 6000])
def test_the_variance_of_a_mean_is_that_of_an_ar1_process(ess):
    variances, _ = variance_of_mean(synthetic(np.random.default_rng(1), 200, ess))
    assert variances.mean() * ess == pytest.approx(1, abs=0.12)


def test_weights_from_too_narrow_a_proposal_do_not_converge():
    x = np.random.default_rng(1).normal(size=50_000)
    assert not convergence.of_weights(x**2 * (1 - 1 / 0.8**2) / 2, 10_000).faults
    assert convergence.of_weights(x**2 * (1 - 1 / 4**2) / 2, 10_000).faults


def test_uniform_ranks_leave_the_simultaneous_band_as_often_as_it_says():
    ranks = np.random.default_rng(1).integers(0, 100, (2000, 80))
    lower, upper = uniformity.band(80, 0.05)
    curves = np.array([uniformity.ecdf(each) for each in ranks])
    assert ((curves < lower) | (curves > upper)).any(axis=1).mean() == pytest.approx(
        0.05, abs=0.015
    )
    assert uniformity.p_value(ranks[0] // 2) < 0.001
