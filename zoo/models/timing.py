"""When in the year each index is taken."""

import numpy as np

from zoo.data.stock import Array, Stock
from zoo.errors import unknown
from zoo.spec import Model, SpecError


def timing_by_point(m: Model, stock: Stock) -> Array:
    """The share of the year gone at each index point. An index that is not named is taken at 0."""
    written = m.option_by_label("timing", 0.0)
    by_name = written if isinstance(written, dict) else dict.fromkeys(stock.indices, written)
    for name, share in by_name.items():
        if name not in stock.indices and not stock.peeled:
            raise SpecError(f"timing: {unknown('index', name, stock.indices)}")
        if not 0 <= share <= 1:
            raise SpecError(f"timing: is the share of the year gone, from 0 to 1, not {share:g}")
    seen = stock.observations
    shares = np.array([by_name.get(name, 0.0) for name in seen.names])
    if (late := (shares > 0) & (seen.year_place >= len(stock.known_catch))).any():
        year = stock.years[-1]
        raise SpecError(
            f"timing: what {seen.names[late.argmax()]!r} saw during {year} depends on that year's"
            f" catch, which is not given. Enter the catch expected for {year}, or set"
            f" end = {year - 1}"
        )
    return shares
