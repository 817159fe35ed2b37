"""The score tests, against full regressions and exact enumeration."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from clr.inference.score_tests import score_tests
from clr.model.fit import Fit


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
