"""A user's model that reads no catch needs none, and one that reads it never gets zeros instead."""

import pytest

import zoo
from zoo.spec import beta, binomial, lognormal, poisson

COUNTS = [3, 0, 5, 2, 4]


def weir(m, stock):
    seen = stock.observations
    count = m.data("count", seen.count, m.axis("point", "N", seen.labels, years=seen.years))
    m.observe(count, poisson(m.parameter("run", lognormal(3, 1))))


def occupancy(m, stock):
    seen = stock.select(indices=["positive"]).observations
    point = m.axis("point", "N", seen.labels, years=seen.years)
    n = m.data("trials", stock.indices["hauls"][seen.year_place], point)
    m.observe(m.data("k", seen.count, point), binomial(n, m.parameter("p", beta(1, 1))))


def fished(m, stock):
    m.parameter("taken", lognormal(1 + stock.select(start=2001).known_catch.sum(), 1))
    weir(m, stock)


def table(tmp_path, header, other):
    rows = [f"{2000 + place},{count}{other}" for place, count in enumerate(COUNTS)]
    (path := tmp_path / "counts.csv").write_text("\n".join([header, *rows]))
    return path


@pytest.mark.parametrize(
    ("header", "other", "refusal"),
    [
        ("year,count", "", "the column 'catch' is missing"),
        ("year,count,qzx", ",70", "the column 'catch' is missing; found .*'qzx'"),
        ("year,count,catch", ",0", "the catch is 0 in every year"),
    ],
)
def test_only_a_model_that_reads_the_catch_needs_one(tmp_path, header, other, refusal):
    data = table(tmp_path, header, other)
    assert list(zoo.posterior(data=data, model=weir).data("stan")["count"]) == COUNTS
    with pytest.raises(zoo.InputError, match=refusal):
        zoo.posterior(data=data, model=fished)


def test_trials_come_from_a_second_index(tmp_path):
    columns = {"positive": "cpue_positive", "hauls": "cpue_hauls"}
    data = table(tmp_path, "year,positive,hauls", ",9")
    found = zoo.posterior(data=data, model=occupancy, columns=columns).data("stan")
    assert (list(found["k"]), list(found["trials"])) == (COUNTS, [9] * 5)
