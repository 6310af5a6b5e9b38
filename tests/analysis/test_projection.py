import numpy as np
import pytest

import zoo
from tests.helpers import comparison, jobs, stock
from zoo.analysis.advice import risks
from zoo.analysis.advice.projection import project
from zoo.spec import exp, log, lognormal, maximum, normal
from zoo.spec.simulate import simulate

K, R = np.array([[1e5], [3e5]]), np.array([[0.4], [0.3]])
LAST_CATCH = 12_008


def projected(wanted, model="schaefer", draws=2, given=None, warns=False, **scenario):
    """The past, and the future as (draw, level, year), with the tables made from it."""
    (job,) = jobs(comparison(model, **scenario) | {"projection": wanted})
    past = simulate(job.model, np.random.default_rng(1), draws, given or {"K": K, "r": R})
    found, doubts = project(
        job.extras.projection_models, {n: past[n] for n in job.model.kept}, (1, draws), 1
    )
    assert bool(doubts) == warns
    levels = [future.level for future in job.extras.projection_models]
    future = {name: each.pooled.reshape(draws, len(levels), -1) for name, each in found.items()}
    return past, future, risks.kobe2(found, levels, 100), risks.catch_options(found, levels)


def by_hand(past, catch_of, years):
    """Schaefer's biomass and catch. `catch_of` takes the year's place, B and the catch before."""
    B, catch, rows = past["B"][:, -1:], np.full((2, 1), LAST_CATCH), []
    for t in range(years):
        B = np.maximum(B + R * B * (1 - B / K) - catch, 0.001 * K)
        catch = np.broadcast_to(catch_of(t, B, catch), (2, 1))
        rows.append((B, catch))
    return [np.hstack(each) for each in zip(*rows, strict=True)]


def test_timing_reference_points_and_collapse():
    wanted = {"years": 3, "catches": [2000, 60_000]}
    past, future, table, _ = projected(wanted, process_error="none")
    B, _ = by_hand(past, lambda *_: 2000, 3)
    assert future["B"][:, 0] == pytest.approx(B)
    assert future["F_Fmsy"][:, 0] == pytest.approx(2000 / B / (R / 2))
    assert future["B"][0, 1, -1] == pytest.approx(100)
    assert list(table["year"]) == [2001, 2002, 2003] * 2
    assert list(table["p_overfished"]) == [0, 0, 0, 0, 0.5, 0.5]
    assert list(table["p_green"]) == [1, 1, 1, 0, 0, 0]


def test_there_is_process_error_where_the_model_has_it():
    (job,) = jobs(comparison() | {"projection": {"years": 1}})
    given = {"K": np.array([[2e5]]), "tau": np.array([[0.2]])}
    past = simulate(job.model, np.random.default_rng(1), 1, given)
    found, _ = project(
        job.extras.projection_models[:1], {n: past[n] for n in job.model.kept}, (1, 9000), 1
    )
    assert np.log(found["B"].pooled).std() == pytest.approx(0.2, rel=0.03)


def test_shares_of_fmsy_end_at_schaefer_s_equilibria():
    wanted = {"years": 80, "f_fractions": [0, 0.5, 1]}
    _, future, table, _ = projected(wanted, process_error="none")
    assert future["catch"][..., -1] == pytest.approx(R * K / 4 * [0, 0.75, 1], rel=1e-4)
    assert future["B_Bmsy"][..., -1] == pytest.approx(np.tile([2, 1.5, 1], (2, 1)), rel=1e-4)
    assert not table["p_overfishing"].any() and table["catch_fraction"].isna().all()
    assert table["median_catch"].iloc[-1] == pytest.approx(np.median(R * K / 4), rel=1e-4)


@pytest.mark.parametrize("change", [{}, {"max_change": 0.15}])
def test_a_rule_after_interim_catches_as_worked_by_hand(change):
    rule = {"name": "slope", "target": 0.8, "trigger": 1.6, "limit": 0.9} | change
    wanted = {"years": 12, "interim": [25_000, 25_000], "rules": [rule]}
    past, future, table, options = projected(wanted, process_error="none")

    def catch_of(t, B, before):
        asked = np.interp(B / (K / 2), [0.9, 1.6], [0, 0.8]) * R / 2 * B
        return (
            25_000 if t < 2 else np.clip(asked, 0.85 * before, 1.15 * before) if change else asked
        )

    B, catch = by_hand(past, catch_of, 14)
    assert future["B"][:, 0] == pytest.approx(B) and future["catch"][:, 0] == pytest.approx(catch)
    assert list(table["year"]) == list(range(2001, 2015)) and set(table["rule"]) == {"slope"}
    (row,) = options.itertuples()
    assert (row.year, row.p_overfished) == (2003, (B[:, 3:4] < K / 2).mean())
    assert (row.catch, row.B) == pytest.approx((catch[:, 2].mean(), B[:, 3].mean()))


def test_one_projected_year_still_gives_the_biomass_that_follows():
    past, _, table, options = projected({"years": 1, "catches": [0, 9000]}, process_error="none")
    after = [by_hand(past, lambda *_, c=catch: c, 2)[0][:, 1].mean() for catch in (0, 9000)]
    assert list(options["B"]) == pytest.approx(after) and len(table) == 2


@pytest.mark.parametrize("model", ["fox", "pella-tomlinson"])
def test_a_share_of_fmsy_is_each_draw_s_own_and_meets_the_same_errors(model):
    wanted = {"years": 6, "catches": [0], "f_fractions": [0, 0.7]}
    past, future, *_ = projected(wanted, model, 50, {"D": 1}, process_error="ar1")
    assert future["B"][:, 1] == pytest.approx(future["B"][:, 0])
    assert future["catch"][:, 2] == pytest.approx(0.7 * past["Fmsy"] * future["B"][:, 2])


def test_hard_fishing_for_a_long_time_still_settles_in_every_draw():
    wanted = {"years": 60, "f_fractions": [1.8]}
    _, future, *_ = projected(wanted, draws=20, given={"K": K[:1], "r": R[:1]})
    assert future["catch"] == pytest.approx(1.8 * 0.2 * future["B"])


def own_model(catch_of, capacity=lambda m, stock, K: K):
    """Its F is instantaneous, and so not in proportion to the catch."""

    def own(m, stock):
        year = m.axis("year", "T", stock.years.tolist(), years=stock.years)
        point = m.axis("point", "N", stock.observations.labels)
        C, r = catch_of(m, stock, year), m.parameter("r", lognormal(0.3, 0.1))
        K = capacity(m, stock, m.parameter("K", lognormal(2e5, 0.1)))
        (B,) = m.process(year, K, lambda B: maximum(B + r * B * (1 - B / K) - C, 1), None)
        seen = B[m.lookup("at", stock.observations.year_place, point, year)]
        m.observe(m.data("y", stock.observations.log_value, point), normal(log(seen / K), 1))
        m.report("B_Bmsy", 2 * B / K)
        m.report("F_Fmsy", log(1 - C / B) / log(1 - r / 2))

    return own


@pytest.mark.filterwarnings("ignore:divide by zero")  # the log of an unfished stock's catch
@pytest.mark.parametrize(
    "catch_of",
    [
        lambda m, stock, year: 1000 * m.data("kt", stock.catch / 1000, year),
        lambda m, stock, year: exp(m.data("log_C", np.log(stock.catch), year)),
    ],
)
def test_a_user_s_own_model_follows_its_own_measure_of_fishing(catch_of):
    _, future, *_ = projected({"years": 5, "f_fractions": [0.5]}, own_model(catch_of))
    B = future["B_Bmsy"][:, 0] * K / 2
    assert future["catch"][:, 0] == pytest.approx(B * (1 - (1 - R / 2) ** 0.5))


def test_a_model_that_cannot_be_projected_rightly_says_so():
    rooted = own_model(lambda m, stock, year: m.data("root", stock.catch**0.5, year) ** 2)
    with pytest.raises(zoo.InputError, match="constant catches only"):
        projected({"f_fractions": [1]}, rooted)

    def plain(m, stock, year):
        return m.data("C", stock.catch, year)

    moving = own_model(plain, lambda m, stock, K: K + float(stock.catch.max()))
    projected({"catches": [50_000]}, moving, warns=True)
    projected({"catches": [5000]}, moving)
    declared = own_model(plain, lambda m, stock, K: K + m.data("most", stock.catch.max(), None))
    past, future, *_ = projected({"catches": [50_000], "years": 1}, declared)
    most = K + stock()["catch"].max()
    P = past["B_Bmsy"][:, -1:] / 2
    assert future["B_Bmsy"][:, 0] == pytest.approx(2 * (P + R * P * (1 - P) - LAST_CATCH / most))
