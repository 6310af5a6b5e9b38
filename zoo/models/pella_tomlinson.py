from zoo.data.stock import Stock
from zoo.models.growth import growth_rate
from zoo.models.production import surplus_production
from zoo.spec import Model, lognormal


def pella_tomlinson(m: Model, stock: Stock) -> None:
    """Production r B (1 - (B/K)^z), whose shape z sets where it is greatest."""
    z = m.parameter("z", lognormal(1, 0.5), "shape of the production curve")
    r = growth_rate(m, (z + 1) / z)
    m.sample_as(r, "log_Fmsy", z / (z + 1), "The data fix Fmsy far better than r or z.")
    if not isinstance(m.given_prior("z"), float):
        m.note(
            "The data tell little about r and z apart: as z falls with r z held, the curve becomes"
            " Fox's. They do tell about Fmsy and MSY, so the guided form samples log Fmsy in place"
            " of r."
        )
    surplus_production(
        m,
        stock,
        growth=lambda P: r * P * (1 - P**z),
        Pmsy=(z + 1) ** (-1 / z),
        Fmsy=r * z / (z + 1),
    )
