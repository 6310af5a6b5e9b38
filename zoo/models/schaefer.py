from zoo.data.stock import Stock
from zoo.models.production import surplus_production
from zoo.models.production.priors import growth_rate
from zoo.spec import Model


def schaefer(m: Model, stock: Stock) -> None:
    """Logistic production, r B (1 - B/K), greatest at half of K."""
    r = growth_rate(m, 2)
    surplus_production(m, stock, growth=lambda P: r * P * (1 - P), Pmsy=1 / 2, Fmsy=r / 2)
