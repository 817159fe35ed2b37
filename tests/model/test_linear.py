"""A line as it is printed."""

import numpy as np
import pytest

import clr
from tests.fixtures.stones import RULE, stones


@pytest.mark.parametrize("mean, unit, noise", [(2005, 1, 0.3), (1e6, 1, 1e-3), (0, 1e13, 0.01)])
def test_the_printed_equation_can_be_worked_by_hand(mean, unit, noise):
    rng = np.random.default_rng(0)
    spread = rng.normal(0, 9, 900)
    table = stones().assign(x=mean + unit * spread, y=12.3454 * spread + rng.normal(0, noise, 900))
    best = clr.explore(table, "y", predictors=["x", "carat / w"], rule=RULE).best
    text = str(best.model).split("=")[1].translate(str.maketrans("−×", "-*", ","))
    assert "e" not in text and abs(table.eval(text) - best.model.predict(table)).max() < noise / 10
