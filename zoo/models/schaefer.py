from zoo.data.stock import Stock
from zoo.models.production import surplus_production
from zoo.spec import Model, lognormal


def schaefer(m: Model, stock: Stock) -> None:
    """Logistic production, r B (1 - B/K), greatest at half of K."""
    r = m.parameter("r", lognormal(0.25, 0.5), "growth rate")
    surplus_production(m, stock, growth=lambda P: r * P * (1 - P), Pmsy=1 / 2, Fmsy=r / 2)
