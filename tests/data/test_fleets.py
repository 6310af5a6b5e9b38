from dataclasses import replace

import numpy as np
import pytest

import zoo
from zoo.data.fleets import Fleets, apply_view
from zoo.data.sources import open_data

ONE = np.ones((2, 2))
DATA = Fleets(
    np.array([2000, 2001]),
    ("a", "b"),
    ("a", "b"),
    catch=ONE * [100, 300],
    catch_cv=0.01 * ONE,
    index=np.array([[4, 8], [6, np.nan]]),
    index_cv=0.1 * ONE,
    ages=np.array([[[10.0, 10, 0], [0, 5, 15]]] * 2),
)
SUMMED = {"fleets": {"all": {"a": 1, "b": 1}}}


def test_wrong_boundaries_split_catch_and_index_and_weigh_ages_by_catch():
    found = apply_view(DATA, {"fleets": {"a": {"a": 0.75}, "b": {"a": 0.25, "b": 1}}})
    assert found.catch[0].tolist() == [75, 325]
    np.testing.assert_allclose(found.index, [[3, 9], [4.5, np.nan]])
    assert found.index_cv[0] == pytest.approx([0.1, 0.1 * 2**0.5])
    assert found.ages[0, 0] == pytest.approx([10, 10, 0])
    assert found.ages[0, 1] / found.ages[0, 1].sum() == pytest.approx(
        np.array([12.5, 87.5, 225]) / 325
    )


def test_a_merged_sample_of_simulated_data_gets_its_effective_size():
    truth = np.array([0.2, 0.3, 0.5])
    found = apply_view(
        replace(DATA, expected=replace(DATA, ages=np.ones((2, 2, 1)) * truth)), SUMMED
    )
    size = (truth * (1 - truth)).sum() / ((np.array([50, 125, 225]) / 400 - truth) ** 2).sum()
    assert found.ages.sum(axis=-1).ravel() == pytest.approx([size] * 2)


def test_a_sum_holds_the_chosen_indices_alone_and_fleets_can_share_a_region():
    found = apply_view(DATA.select(indices=["a"]), SUMMED)
    assert (found.index.ravel().tolist(), found.index_cv[0, 0]) == ([4, 6], 0.1)
    assert len(apply_view(DATA, {"one_region": True}).region_names) == 1


def test_a_view_may_lose_no_catch():
    with pytest.raises(zoo.InputError, match=r"shares of b add up to 0\.5"):
        apply_view(DATA, {"fleets": {"all": {"a": 1, "b": 0.5}}})


@pytest.mark.parametrize("saved", [{}, {"sep": ";", "decimal": ","}])
def test_a_table_is_read_back_with_its_rows_in_any_order(saved, tmp_path):
    table = DATA.to_frame()
    table.iloc[[2, 1, 0, 3]].to_csv(tmp_path / "fleets.csv", index=False, **saved)
    assert open_data(tmp_path / "fleets.csv").series.to_frame().equals(table)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.drop(index=1), "2000, fleet b: a catch is missing"),
        (lambda t: t.assign(fleet="a", region="a"), "a has another row for 2000"),
        (lambda t: t.drop(columns="age_1"), "needs one column age_1"),
        (lambda t: t.assign(index_cv=0), "needs an index_cv"),
        (lambda t: t.assign(region=list("abcb")), "a already fishes in a"),
    ],
)
def test_a_bad_table_is_refused(change, message):
    with pytest.raises(zoo.InputError, match=message):
        open_data(change(DATA.to_frame()))
