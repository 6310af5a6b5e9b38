from zoo.data.stock import Stock
from zoo.models.production import surplus_production
from zoo.models.production.priors import growth_rate
from zoo.spec import Model, exp, log


def fox(m: Model, stock: Stock) -> None:
    """Gompertz production, r B log(K/B), greatest at K/e."""
    r = growth_rate(m, 1)
    surplus_production(m, stock, growth=lambda P: -r * P * log(P), Pmsy=exp(-1), Fmsy=r)
