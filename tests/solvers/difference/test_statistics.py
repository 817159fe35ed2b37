import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import clr
from benchmarks.differences import make
from clr.inference.score_tests import score_tests
from clr.model.fit import Fit
from clr.model.splines import place_knots, spline_columns


def fitted(rows=300, clusters=None):
    rng = np.random.default_rng(0)
    x, weights = rng.normal(size=(2, rows)), rng.uniform(0.5, 2, rows)
    masks = rng.random((3, rows)) < 0.4
    y = x[0] + masks[0] * (1 + 0.5 * x[1]) + rng.normal(size=rows) * (1 + 2 * abs(x[1]))
    return Fit.empty(y, weights, clusters).with_intercept().extended(x), x, y, weights, masks


def test_a_scores_gain_is_the_fall_in_the_weighted_loss():
    null, x, y, weights, masks = fitted()
    scores = score_tests(null, masks, x, height=True)
    for place, inside in enumerate(masks):
        data = pd.DataFrame({"y": y, "a": x[0], "b": x[1], "m": inside * 1.0})
        loss = [
            smf.wls(f"y ~ a + b{more}", data, weights=weights).fit().ssr
            for more in ("", " + m", " + m + m:a", " + m + m:b")
        ]
        expected = [loss[1] - loss[2], loss[1] - loss[3], loss[0] - loss[1]]
        assert scores.gain[place] == pytest.approx(expected, rel=1e-3, abs=1e-3)


def test_a_score_allows_for_unequal_noise_as_a_robust_t_does():
    null, x, y, weights, masks = fitted(3000)
    data = pd.DataFrame({"y": y, "a": x[0], "b": x[1], "m": masks[0] * 1.0})
    model = smf.wls("y ~ a + b + m + m:b", data, weights=weights)
    robust, plain = (model.fit(cov_type=kind).tvalues["m:b"] for kind in ("HC2", "nonrobust"))
    assert score_tests(null, masks, x).z[0, 1] == pytest.approx(robust, rel=0.02)
    assert plain > 1.3 * robust


def test_sign_flips_give_the_exact_tail_of_a_few_groups():
    null, x, _, _, masks = fitted(clusters=np.arange(300) % 9)
    scores = score_tests(null, masks, x)
    signs = (np.arange(2**9)[:, None] >> np.arange(9) & 1) * 2 - 1
    maxima = abs(scores.cluster_scores.reshape(-1, 9) @ signs.T).max(axis=0)
    exact = [(maxima >= z).mean() for z in scores.largest]
    assert scores.p_values() == pytest.approx(exact, abs=0.08)


def test_a_natural_spline_spans_what_scipys_does():
    from scipy.interpolate import CubicSpline

    x = np.linspace(0, 1, 200)
    knots = place_knots(x, 5)
    within = (x >= knots[0]) & (x <= knots[-1])
    curve = CubicSpline(knots, [0, 2, -1, 3, 1], bc_type="natural")(x[within])
    design = np.vstack([np.ones(200), x, spline_columns(x, knots)]).T[within]
    assert design @ np.linalg.lstsq(design, curve)[0] == pytest.approx(curve, abs=1e-9)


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
    assert "allows for that search" in str(found.summary())
