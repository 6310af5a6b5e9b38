"""The spatial model's selectivity, movement and fishing mortality."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from zoo.data.stock import Array
from zoo.models.spatial.data import FleetData
from zoo.spec import *

PEAK_SD = 3.0  # of the peak's yearly deviations, in years of age
HIGHEST_GUESS = 10.0  # of F


def selectivity(m: Model, d: FleetData) -> Expr:
    form = m.option("selectivity", "logistic", "double_normal", "varying")
    over = d.fleet if m.option("selectivity_by_fleet", False) else None
    if form == "logistic":
        a50 = m.parameter("a50", lognormal(4, 1), "age at which half are selected", over=over)
        width = m.parameter("width", lognormal(2, 1), "years from there to 95%", over=over)
        return m.let("s", logistic(log(19) * (d.a - a50) / width), "selectivity")
    peak: Expr = m.parameter("peak", lognormal(6, 1), "age of full selection", over=over)
    left = m.parameter("left", lognormal(3, 1), "width below the peak", over=over)
    right = m.parameter("right", lognormal(20, 1), "width above the peak", over=over)
    if form == "varying":
        law, years = normal(0, PEAK_SD), (d.year, over)
        peak += m.parameter("peak_dev", law, over=years, domain=REAL, latent=True, report=False)
    below, above = minimum(d.a - peak, 0) / left, maximum(d.a - peak, 0) / right
    return m.let("s", exp(-(below**2) - above**2), "selectivity")


def movement(m: Model, d: FleetData) -> Expr:
    """By age, the share that leaves each region for the next. It is linear in logs between the
    two ages at which it is `young` and `old`."""
    links = [f"{a} to {b}" for a, b in pairwise(d.region.labels)]
    spans = m.option("movement_ages", [[1, 5]] * len(links))
    if not links:
        m.accept_prior("young"), m.accept_prior("old")
        return spread(0, d.region)
    ends = np.array(spans if all(_is_span(each) for each in spans) else [])
    if ends.shape != (len(links), 2):
        raise SpecError(f"movement_ages: expected {len(links)} rising pairs of ages, as in [1, 5]")
    link = m.axis("link", "L", links, letter="l")
    ramp = np.clip((np.arange(d.age.size) - ends[:, :1]) / np.diff(ends), 0, 1)
    grown = m.data("grown", ramp, (link, d.age), "0 while young, and 1 when old")
    young, old = (
        m.parameter(name, beta(1.5, 6), f"share of the {name} that move", over=link, domain=(0, 1))
        for name in ("young", "old")
    )
    origin = m.lookup("origin", range(len(links)), link, d.region, "the region that a link leaves")
    return m.let("moving", sum_by(young * (old / young) ** grown, origin), "share that moves", "m")


def _is_span(ages: object) -> bool:
    is_pair = isinstance(ages, list) and [type(age) in (int, float) for age in ages] == [True] * 2
    return is_pair and ages[0] < ages[1]  # type: ignore[index]


def fishing_mortality(m: Model, d: FleetData, M: Expr) -> Callable[[Expr], Expr]:
    """Each fleet's F in a year, from the numbers at age that it selects."""
    if (effort := _effort(m, d)) is not None:
        return lambda selected: effort
    about = "log F over what the catch suggests"
    miss = m.parameter(
        "miss", normal(0, 1), about, over=(d.year, d.fleet), domain=REAL, latent=True, report=False
    )

    def from_catch(selected: Expr) -> Expr:
        """The catch pins F to a thin curve against the stock, so F is measured from that curve."""
        u = m.let("u", maximum(d.C, 1e-9 * d.C_max) / total(selected, d.age) * exp(M / 2))
        together = named("U", minimum(sum_by(u, d.home)[d.home], 2))
        return exp(miss) / (1 / (u * (1 + together / 2 + together**2 / 3)) + 1 / HIGHEST_GUESS)

    return from_catch


def _effort(m: Model, d: FleetData) -> Expr | None:
    """A known F: a total and the fleets' shares of it, each linear between the years given."""
    totals, shares = _rows(m, "effort", 1), _rows(m, "effort_shares", d.fleet.size)
    scale = m.option("effort_scale", 1.0)
    if totals is None:
        return None
    years = np.array(d.year.labels, float)
    whole = scale * np.interp(years, totals[:, 0], totals[:, 1])
    parts = np.ones((len(years), d.fleet.size))
    if shares is not None:
        parts = np.transpose([np.interp(years, shares[:, 0], each) for each in shares.T[1:]])
    if not (whole > 0).all() or not (parts > 0).all():
        raise SpecError("effort: it, its scale and its shares must all be above 0")
    effort = whole[:, None] * parts / parts.sum(axis=1, keepdims=True)
    return m.data("effort", effort, (d.year, d.fleet), "fishing mortality when fully selected")


def _rows(m: Model, name: str, width: int) -> Array | None:
    rows: list[object] = m.option(name, [])
    try:
        table = np.array(rows, dtype=float).reshape(len(rows), 1 + width)
    except (TypeError, ValueError):
        raise SpecError(f"{name}: expected rows of a year and {width} number(s)") from None
    if not (np.diff(table[:, 0]) > 0).all():
        raise SpecError(f"{name}: the years must rise")
    return table if rows else None
