"""The intervals and tests that the held-out figures are made with."""

import numpy as np
import pytest

from clr.inference.intervals import RandomSubsets, holm, prediction_margin


def test_holm_gives_half_the_level_to_the_first_candidate():
    assert holm([0.02, 0.5, 0.011]) == pytest.approx([0.04, 0.5, 0.04])
    assert holm([0.9, 0.01, 0.02]) == pytest.approx([0.9, 0.04, 0.06])
    assert holm([0.03]) == [0.03]


@pytest.mark.parametrize("rows", [60, 4000])
def test_blindly_picked_rows_rarely_look_good_under_skewed_noise(rows):
    rng = np.random.default_rng(0)
    losses = rng.lognormal(size=rows) ** 2
    subsets = RandomSubsets(losses, 0)
    picks = (rng.choice(losses, rows // 4, replace=False) for _ in range(1000))
    assert np.mean([subsets.p_value(pick) <= 0.05 for pick in picks]) <= 0.07
    assert subsets.p_value(np.sort(losses)[: rows // 4]) < 0.001


def test_the_margin_is_the_conformal_order_statistic():
    assert prediction_margin(-np.arange(1.0, 100)) == 95
    assert np.isnan(prediction_margin(np.ones(2)))
