"""Residuals that are told in place of a value."""

import math

import numpy as np
import pytest

import hs_core as hs

BOX = [(-1, 1)] * 2


@pytest.mark.parametrize("variant", ["auto", "hs"])
def test_the_value_is_the_sum_of_squares_however_they_are_told(variant):
    search = hs.HarmonySearch(BOX, variant, seed=0)
    search.tell(search.ask(), residuals=[3, 4])
    search.tell_batch(search.ask_batch(2), residuals=[[2, 3], [math.nan, 0]])
    search.add([0, 0], residuals=np.array([[1], [2]]))
    assert search.history.tolist() == [25, 13, 13, 5] and search.n_failed == 1


@pytest.mark.parametrize(
    ("told", "error", "words"),
    [
        ({"residuals": [1, 2, 3]}, ValueError, "2 numbers, as they were before, got 3"),
        ({"residuals": 5.0}, ValueError, "an entry for each observation"),
        ({"residuals": []}, ValueError, "an entry for each observation"),
        ({"residuals": [1, 2], "value": 5.0}, TypeError, "either a value or residuals"),
        ({}, TypeError, "either a value or residuals"),
    ],
)
def test_bad_residuals_are_refused_and_nothing_is_lost(told, error, words):
    search = hs.HarmonySearch(BOX, seed=0)
    search.tell(search.ask(), residuals=[3, 4])
    candidate = search.ask()
    with pytest.raises(error, match=words):
        search.tell(candidate, **told)
    search.tell(candidate, residuals=[0, 1])
    assert search.history.tolist() == [25, 1]


def test_residuals_are_refused_when_maximising():
    search = hs.HarmonySearch(BOX, direction="maximize")
    with pytest.raises(ValueError, match="minimised"):
        search.tell_batch(search.ask_batch(2), residuals=np.ones((2, 3)))
    assert search.n_pending == 2
