"""The data that `zoo data show` and `zoo.read_data` are asked for."""

from pathlib import Path
from typing import Any

import pandas as pd

from zoo.config.tomlfile import shipped_names
from zoo.data import catalogue
from zoo.data.sources import Dataset, open_data


def shown_data(source: str | Path | pd.DataFrame, **reading: Any) -> Dataset:
    """The data of a file, a name or a table. A comparison's are as it reads and groups them."""
    if isinstance(source, str | Path) and _is_comparison(source):
        from zoo.config.comparison import Request, read_outline  # which brings in the models

        return read_outline(Request(source, **reading)).open_data()
    return open_data(source, **reading)


def _is_comparison(source: str | Path) -> bool:
    is_shipped = source in shipped_names("comparisons") and source not in catalogue.entries()
    return is_shipped or str(source).lower().endswith(".toml")
