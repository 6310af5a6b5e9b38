from zoo.data.stock import Stock
from zoo.models.production import surplus_production
from zoo.spec import Model, exp, log, lognormal


def fox(m: Model, stock: Stock) -> None:
    """Gompertz production, r B log(K/B), greatest at K/e."""
    r = m.parameter("r", lognormal(0.25, 0.5), "growth rate")
    surplus_production(m, stock, growth=lambda P: -r * P * log(P), Pmsy=exp(-1), Fmsy=r)
