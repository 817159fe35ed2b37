"""The groups' slopes and their spread agree with a meta-analysis of separate regressions."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from statsmodels.stats.meta_analysis import combine_effects

from clr.model.fit import Fit
from clr.model.group_slopes import GroupSlopes


def test_the_figures_are_those_of_statsmodels():
    rng = np.random.default_rng(0)
    group, x = np.arange(15).repeat(12), rng.normal(size=180)
    y = rng.normal(size=15)[group] + rng.normal(2, 1, 15)[group] * x + rng.normal(size=180)
    fit = Fit.empty(y, absorbed=[group]).extended(x[None])
    found = GroupSlopes.of(fit, fit.coefficients[0], x, group, np.arange(180))
    separate = smf.ols("y ~ 0 + C(g) + C(g):x", {"y": y, "x": x, "g": group}).fit()
    slopes, variances = separate.params.to_numpy()[15:], separate.bse.to_numpy()[15:] ** 2
    expected = combine_effects(slopes, variances, method_re="dl")
    assert found.slopes == pytest.approx(slopes)
    assert (found.q, found.spread**2) == pytest.approx((expected.q, expected.tau2))
    assert found.mean == pytest.approx(expected.mean_effect_re)
