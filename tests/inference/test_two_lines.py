"""The slopes on both sides of a rule, and their differences."""

import numpy as np
import pytest
import statsmodels.formula.api as smf

import clr
from benchmarks.differences import make


@pytest.mark.parametrize("weights", [None, "trials"])
def test_differences_are_a_regressions_interactions_with_hc3_intervals(weights):
    table, _ = make("a slope and a step", 0)
    table["mass"] = np.log(table.mass)
    asked = {"predictors": ["mass", "dose"], "attributes": ["breed", "wet"], "weights": weights}
    best = clr.explore(table, "y", rule="wet is yes", objective="difference", **asked).best
    mass = table.trials if weights else np.ones(len(table))
    fit = smf.wls("y ~ breed + wet * (mass + dose)", table, weights=mass).fit(cov_type="HC3")
    found, names = best.differences(), ["wet[T.True]:mass", "wet[T.True]:dose"]
    assert list(found) == ["predictor", "inside", "outside", "difference", "low", "high"]
    assert found.outside.to_numpy() == pytest.approx(fit.params[["mass", "dose"]])
    assert found.difference.to_numpy() == pytest.approx(fit.params[names])
    margins = (found.high - found.difference).to_numpy()
    assert margins == pytest.approx(1.966 * fit.bse[names].to_numpy(), rel=0.003)


def test_the_intervals_of_a_rule_that_was_searched_for_are_wider():
    table, asked = make("a slope and a step", 0)
    found = clr.explore(table, "y", objective="difference", **asked).best
    given = clr.explore(table, "y", objective="difference", rule=found.rule, **asked).best
    widths = [(each.differences().high - each.differences().low)[1] for each in (found, given)]
    assert 1.5 < widths[0] / widths[1] < 2
