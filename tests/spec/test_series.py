"""Indices that share an axis of points are checked and drawn apart, without being asked."""

import pytest

from zoo.spec import Model


@pytest.mark.parametrize(
    ("labels", "series"),
    [
        (["a,1990", "a,1991", "cod,b,1990"], ("a", "a", "cod,b")),
        (["a,1990", "a,1991", "b,3"], None),
        (["x", "y", "z"], None),
    ],
)
def test_labels_of_names_and_years_give_the_series(labels, series):
    assert Model("m").axis("point", "N", labels, years=[1990, 1991, 1990]).series == series
