import numpy as np
import pytest

from clr.model.linear import hyperplane_projection
from clr.solvers.sos.rounding import count_draws, draw, model_of, projection

MODEL = np.array([0.5, 2.0, -1.0, -1.0])


def blocks(weights):
    return np.multiply.outer(weights, np.outer(MODEL, MODEL))


def test_the_moments_of_one_model_round_to_its_hyperplane():
    found = projection(blocks(0.3))
    assert found == pytest.approx(hyperplane_projection(MODEL))
    assert model_of(found) == pytest.approx(MODEL)


def test_a_dependence_among_the_predictors_does_not_become_the_model():
    free = np.array([0, 30.0, -30.0, 0])
    assert model_of(projection(blocks(1.0) + np.outer(free, free))) == pytest.approx(MODEL)


def test_terms_are_drawn_in_proportion_to_rows_times_weight():
    drawn = draw(blocks([0.5, 0.0, 0.25, 1e-6, -1e-4]), np.array([10, 99, 60, 99, 99]), 40_000, 0)
    assert [(each.term, each.chance) for each in drawn] == [(2, 0.75), (0, 0.25)]
    assert [each.times / 40_000 for each in drawn] == pytest.approx([0.75, 0.25], abs=0.01)


def test_the_seed_alone_decides_the_draws():
    def terms(seed):
        return [each.term for each in draw(blocks(np.full(50, 0.1)), np.ones(50), 10, seed)]

    assert terms(1) == terms(1) != terms(2)


def test_no_weight_gives_no_draw():
    assert draw(blocks(np.zeros(3)), np.ones(3), 10, 0) == []


@pytest.mark.parametrize("coverage", [0.01, 0.25, 1.0])
def test_the_draws_all_miss_with_a_chance_under_a_hundredth(coverage):
    assert (1 - coverage / 2) ** count_draws(coverage) < 0.01
    assert count_draws(coverage) <= 10 / coverage
