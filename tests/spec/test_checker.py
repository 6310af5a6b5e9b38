"""An ill-typed model gets a SpecError in its own names, before any rendering."""

import math
import operator
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import zoo
from tests.random_specs import Maker
from zoo import spec as z
from zoo.backends import TARGETS
from zoo.render.latex import render_latex
from zoo.transform import parameterise


def parts():
    m = z.Model("wrong")
    year, age = m.axis("year", "T", [1, 2, 3]), m.axis("age", "A", [0, 1])
    C, w = m.data("C", [1, 2, 3], year), m.data("w", [1, 2], age)
    r, when = m.parameter("r", z.lognormal(1, 1)), m.lookup("when", [2, 0], age, year)
    return SimpleNamespace(**locals())


NOISE = z.independent(1)
MISTAKES = {
    "w .over age. runs over age, and C does not": lambda s: s.m.observe(s.C, z.normal(s.w, 1)),
    "w .over age. runs over age, and p does not": lambda s: s.m.parameter("p", z.lognormal(s.w, 1)),
    "C .over year. does not run over age": lambda s: z.total(s.C, s.age),
    "name the axis": lambda s: z.first(s.C * s.w),
    "has no axis year": lambda s: s.w[s.when],
    "positions are never counted": lambda s: s.C[0],
    "no label 7": lambda s: s.C.sel(year=7),
    "r rests on an unknown": lambda s: z.where(s.r > 1, 1, 0),
    "== cannot compare": lambda s: z.where(s.C == 1, 1, 0),
    "== cannot compare expressions' values": lambda s: s.r * (s.C == 1),
    "nor can !=": lambda s: 1 - (z.last(s.C) != s.C),
    r"as in \(a >= 3\)": lambda s: np.float64(2) * (np.int64(1) == s.C),
    r"write exp\(x\) from zoo.spec": lambda s: np.exp(s.r),
    r"write maximum\(a, b\) from zoo.spec": lambda s: np.maximum(0, s.r),
    r"write mean\(x, axis\)": lambda s: np.mean(s.C),
    r"write dot\(a, b, axis\)": lambda s: np.dot(s.C, s.C),
    r"write shift\(x, axis": lambda s: np.roll(s.C, 1),
    r"NumPy's median\(\) cannot take": lambda s: np.median(s.C),
    "bring arrays in with data": lambda s: np.ones(3) * s.C,
    r"write maximum\(x, -x\)": lambda s: abs(s.r),
    "for a & b": lambda s: (s.C > 1) & (s.C < 3),
    r"write a \*\* b": lambda s: s.r ^ 2,
    r"In place of `if`.*where\(": lambda s: 1 if s.C > 0 else 0,
    "C .over year. runs over year, and r does not": lambda s: s.m.sample_as(s.r, "u", s.C, ""),
    "no truth value": lambda s: max(s.C, 1),
    "cannot loop over C": lambda s: sum(s.C),
    "sees x at one year only": lambda s: s.m.process(s.year, 0, lambda x: z.mean(x)),
    "sees y at one year only": lambda s: s.m.process(s.year, 0, lambda y: z.lagged(y, 0)),
    "sees F at one age only": lambda s: s.m.root(3, s.w, lambda F: z.total(F) - s.w),
    "cannot run over year": lambda s: s.m.process(s.year, s.C, lambda x: x),
    "one first value, next value": lambda s: s.m.process(s.year, 0, lambda x: (x, x)),
    "inside one over year": lambda s: s.m.process(
        s.year, 0, lambda x: s.m.through(s.year, x, lambda y: y)
    ),
    "inside a step cannot have noise": lambda s: s.m.process(
        s.year, 0, lambda x: s.m.process(s.age, x, lambda y: y, NOISE)
    ),
    "cannot rest on the state": lambda s: s.m.process(
        s.year, 0, lambda x: s.m.parameter("p", z.lognormal(z.exp(x), 1), over=s.year)
    ),
    "can have a guide": lambda s: s.m.process(
        s.year, s.w, lambda x: x, NOISE, guide=z.Guide(s.C, s.r)
    ),
    "no slope": lambda s: s.m.root(3, 1, lambda x: s.r),
    "number of rounds": lambda s: s.m.iterate(0, 1, lambda x: x),
    "only what data.. made": lambda s: s.m.observe(s.C * 2, z.normal(s.r, 1)),
    "which a beta cannot give": lambda s: s.m.observe(s.C, z.beta(s.r, 1)),
    "does not belong to this model": lambda s: s.m.let("a", z.Model("b").data("b", 1)),
    "3 by 2 finite": lambda s: s.m.data("N", np.ones((2, 3)), (s.year, s.age)),
    "already an axis named age": lambda s: s.m.axis("age", "B", [1]),
    "divided by 0": lambda s: s.r / 0,
    r"log\(-1\) is not a finite": lambda s: z.log(-1),
    "expected a distribution": lambda s: s.m.observe(s.C, s.r),
    "expected an axis": lambda s: z.total(s.C, "year"),
    "cannot be a name": lambda s: s.m.let("a", z.named("b c", s.r)),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_named(message):
    with pytest.raises(z.SpecError, match=message):
        MISTAKES[message](parts())


def test_the_math_module_is_sent_to_the_language_s_own_functions():
    with pytest.raises(TypeError, match=r"log\(\) and sqrt\(\) from zoo.spec"):
        math.log(parts().r)


@pytest.mark.parametrize("name", ["add", "sub", "mul", "truediv", "pow", "lt", "le", "gt", "ge"])
@pytest.mark.parametrize("number", [np.float64(2), np.int64(2), np.array(2.0)])
def test_a_numpy_number_is_a_plain_one_on_either_side(name, number):
    C, apply = parts().C, getattr(operator, name)
    assert (apply(number, C), apply(C, number)) == (apply(2, C), apply(C, 2))


def test_a_mistake_is_given_by_its_line_in_the_user_s_file(tmp_path):
    (tmp_path / "own.py").write_text(
        "from zoo.spec import *\n"
        "def own(m, stock):\n"
        "    def step(x):\n"
        "        return x - mean(x)\n"
        "    m.process(m.axis('year', 'T', [1, 2]), 0, step)\n"
    )
    with pytest.raises(zoo.InputError, match=r"own\.py, line 4: .*sees x at one year only"):
        zoo.program(f"{tmp_path}/own.py:own", "stan")


@settings(max_examples=150)
@given(st.integers(0, 10**6))
def test_operations_on_anything_at_all_are_refused_or_render(seed):
    maker = Maker(seed)
    m, one = maker.m, maker.one

    def anything(pool):
        a, b, axis, other = one(pool), one(pool), one(maker.axes), one(maker.axes)
        lookup = one(list(maker.lookups.values()))
        return one(
            [
                lambda: one([z.total, z.mean, z.first, z.cumulative, z.shift])(a, axis),
                lambda: one([z.total, z.last, z.cumulative])(a * b),
                lambda: z.dot(a, b, axis, other),
                lambda: z.shift(a, axis, b),
                lambda: z.where(a > 0, b, 1),
                lambda: z.sum_by(a, lookup),
                lambda: a[lookup, one([None, *maker.lookups.values()])],
                lambda: m.through(axis, a, lambda y: anything([y, b]))[0],
                lambda: m.process(axis, a, lambda x: anything([x, b]), one([None, NOISE]))[0],
                lambda: m.root(1, a, lambda u: anything([u, b])),
            ]
        )()

    try:
        result = anything(maker.values) + m.parameter("mu", z.normal(0, 1), domain=z.REAL)
        m.observe(maker.data(maker.subset(maker.axes)), z.normal(result, 1))
        model = m.finish()
    except z.SpecError:
        return
    assert render_latex(model) and TARGETS["stan"].render(parameterise(model)).text


def branching(test):
    s = parts()
    s.fixed = s.m.parameter("fixed", 2.0)
    s.m.observe(s.C, z.normal(s.r if test(s) else 2 * s.r, 1))
    return s.m.finish()


@pytest.mark.parametrize(
    "test",
    [
        lambda s: s.C == 2,
        lambda s: s.fixed != 2,
        lambda s: s.fixed * s.w in (4, 5),
        lambda s: np.float64(6) == z.total(s.C),
    ],
)
def test_a_branch_that_went_the_wrong_way_is_refused(test):
    with pytest.raises(z.SpecError, match="`if` cannot tell whether"):
        branching(test)


@pytest.mark.parametrize(
    "test",
    [lambda s: s.C == 0, lambda s: s.fixed == 0, lambda s: s.r == 1, lambda s: s.C in [s.w, "C"]],
)
def test_a_branch_that_went_the_right_way_stands(test):
    assert branching(test).statements[-1].law == branching(lambda s: False).statements[-1].law
