import numpy as np
import pytest

from tests.helpers import build, gears
from zoo import spec as z
from zoo.spec.space import Space
from zoo.spec.statements import Scan
from zoo.studies.verify import Case, change_of_variables_error
from zoo.transform import parameterise


def sketched(noise="independent", initial=False, adopt=True, by_area=False, **sketch):
    """A walk u drives x, and is guided by a sketch of x."""
    m = z.Model("sketched")
    time = m.axis("time", "T", range(6))
    y = m.data("y", [1, 2, 0, -1, 3, 1], time)
    start = m.data("start", [0.5, 1], m.axis("area", "A", ["a", "b"])) if by_area else 0.5
    sd = m.scale("tau", z.lognormal(0.3, 0.5)) * m.data("swell", np.linspace(1, 2, 6), time)
    rho = m.parameter("rho", z.normal(0, 0.5), domain=(-1, 1))
    law = {"independent": z.independent(sd), "ar1": z.ar1(sd, rho), "fat": z.fat_tailed(sd, 0.1)}
    shared = {"first": start, "noise": law[noise], "initial_error": initial}

    def summed(x):
        return z.total(x, start.axis) if by_area else x

    rough = m.process(time, step=lambda rough: 0.5 * rough, **shared | {"sketch": True} | sketch)
    guide = z.Guide(y - summed(rough[0]), sd**2)
    (u,) = m.process(time, 0, lambda u: u, z.independent(0.4), guide=guide)
    (x,) = m.process(
        time, step=lambda x: z.logistic(x) - u, made_from=rough if adopt else (), **shared
    )
    m.observe(y, z.normal(summed(x) + u, 1))
    return m.finish()


def usual_point(space):
    logs = {"r": -2, "T12": -4, "T21": -6, "N1_first": 11, "N2_first": 9, "K_first": 11}
    point = np.zeros(space.size)
    for slot in space.slots:
        point[slot.place] = (logs | {"tau": -2, "sigma_K": -4}).get(slot.name, 0)
    return point


def error_against_centred(model):
    spec = parameterise(model, "guided")
    space = Space(spec)
    points = usual_point(space) + np.random.default_rng(1).normal(0, 0.5, (4, space.size))
    return change_of_variables_error(Case("", model, spec, points))


@pytest.mark.parametrize("by_area", [False, True])
@pytest.mark.parametrize("adopt", [False, True])
@pytest.mark.parametrize("initial", [False, True])
@pytest.mark.parametrize("noise", ["independent", "ar1", "fat"])
def test_a_sketch_leaves_the_posterior_as_it_is(noise, initial, adopt, by_area):
    assert error_against_centred(sketched(noise, initial, adopt, by_area)) < 1e-9


@pytest.mark.parametrize("options", [{}, {"correlated_errors": True}, {"capacity": "random_walk"}])
def test_so_do_the_hints_of_the_mhi_model_with_heavy_fishing_and_an_idle_quarter(options):
    table = gears()
    table[["catch_a", "catch_b"]] *= 100
    table.loc[7:8, "catch_a"] = 0
    assert error_against_centred(build("mhi", table, **options)) < 1e-9


def test_a_biomass_with_no_process_error_is_made_after_its_fishing():
    space = Space(parameterise(build("mhi", priors={"tau": 0})))
    points = np.random.default_rng(1).normal(0, 0.1, (2, space.size)) + usual_point(space)
    assert np.isfinite(space.log_density(points)).all()
    assert error_against_centred(build("mhi", priors={"tau": 0.005})) < 1e-9


def test_a_process_made_from_its_sketch_needs_no_loop_of_its_own():
    shared, adopted = (parameterise(sketched(adopt=each)).of(Scan) for each in (False, True))
    assert len(adopted) == len(shared) - 1


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"first": 0.4}, "differ only in step"),
        ({"initial_error": True}, "differ only in step"),
        ({"sketch": False}, "states of a sketch"),
    ],
)
def test_a_sketch_that_would_change_the_posterior_is_refused(change, words):
    with pytest.raises(z.SpecError, match=words):
        sketched(**change)
