from zoo.data.stock import Stock
from zoo.models.production import surplus_production
from zoo.models.production.priors import growth_rate, shape
from zoo.spec import Model


def pella_tomlinson(m: Model, stock: Stock) -> None:
    """Production r B (1 - (B/K)^z), whose shape z sets where it is greatest."""
    z = shape(m)
    r = growth_rate(m, (z + 1) / z)
    m.sample_as(r, "log_Fmsy", z / (z + 1), "The data fix Fmsy far better than r or z.")
    if not any(isinstance(m.given_prior(name), float) for name in ("z", "Bmsy_K")):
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
