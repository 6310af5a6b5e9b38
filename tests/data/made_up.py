"""A made-up stock, and tables of it under any headers."""

import numpy as np
import pandas as pd

from zoo.data.sources import open_data

YEARS = np.arange(2001, 2013)
TRAWL = np.array([520, 640, 810, 965, 1120, 1045, 890, 730, 615, 580, 602, 655.0])
LINE = np.array([215, 260, 177, 269, 340, 322, 281, 214, 190, 172, 151, 233.0])
POTS = np.array([31, 35, 42, 40, 47, 52, 49, 44, 46, 51, 38, 29.0])
CATCH = TRAWL + LINE
CPUE = np.array([2.46, 2.31, 2.18, 1.87, 1.64, 1.42, 1.35, 1.41, 1.58, 1.73, 1.69, 1.91])
SURVEY = np.array([64.2, 71.5, 50.8, 51.3, 37.9, 43.4, 31.7, 39.1, 48.6, 41.5, 52.2, 47.7])
CV = np.array([0.2, 0.18, 0.22, 0.25, 0.19, 0.21, 0.24, 0.17, 0.23, 0.16, 0.3, 0.27])
LENGTH = np.array([48.2, 47.9, 47.1, 45.8, 45.1, 44.3, 44.9, 45.5, 46.2, 46.6, 46.1, 47.3])
EFFORT = (CATCH / CPUE).round()
LOWER, UPPER = (CPUE * np.exp(-1.96 * CV)).round(2), (CPUE * np.exp(1.96 * CV)).round(2)


def text_of(header, *columns, delimiter=","):
    """The header as it stands, and under it the columns."""
    rows = pd.DataFrame(dict(enumerate(columns))).to_csv(
        index=False, header=False, sep=delimiter, float_format="%.10g", lineterminator="\n"
    )
    return f"{header}\n{rows}"


def opened(folder, content, **options):
    path = folder / "stock.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return open_data(path, **options)


def said(dataset):
    return " ".join([*dataset.remarks, *dataset.notes])


def assert_stock(dataset, catch=CATCH, years=YEARS, tolerance=1e-9, **columns):
    """`columns` are those after the catch; by default, the plain index."""
    expected = pd.DataFrame({"year": years, "catch": catch, **(columns or {"cpue": CPUE})})
    pd.testing.assert_frame_equal(
        dataset.series.to_frame(), expected, check_dtype=False, rtol=tolerance
    )
