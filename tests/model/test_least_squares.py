import numpy as np
import pytest
import statsmodels.api as sm

from clr.model.least_squares import least_squares, line_fit, shrunk_fit
from clr.model.moments import Moments


@pytest.fixture(params=["unweighted", "weighted"])
def case(request):
    """Rows, their weights, and the fit by statsmodels."""
    rng = np.random.default_rng(0)
    rows = np.c_[np.ones(80), rng.normal(size=(80, 4))]
    weights = rng.lognormal(1, 1, 80) if request.param == "weighted" else None
    return rows, weights, sm.WLS(rows[:, -1], rows[:, :-1], 1 if weights is None else weights).fit()


def hat_values(reference):
    return np.diag(reference.model.wexog @ reference.model.pinv_wexog)


def test_fits_from_moments_agree_with_statsmodels(case):
    rows, weights, reference = case
    moments = Moments.of(rows, weights)
    assert moments.count == 80
    assert moments.mass == pytest.approx(reference.model.weights.sum())
    np.testing.assert_allclose(Moments.of_each(rows, weights).values.sum(axis=0), moments.values)
    np.testing.assert_allclose(moments.fit()[:-1], reference.params, atol=1e-8)
    np.testing.assert_allclose(moments.own_loss(), (reference.ssr, 4), rtol=1e-7)
    mean = np.average(rows[:, -1], weights=weights)
    np.testing.assert_allclose(moments.loss(np.array([mean, 0, 0, 0, -1])), reference.centered_tss)
    residuals, leverage = moments.residuals_and_leverage(rows)
    np.testing.assert_allclose(residuals, reference.resid, atol=1e-7)
    np.testing.assert_allclose(leverage * reference.model.weights, hat_values(reference), rtol=1e-6)


def test_fits_from_rows_agree_with_statsmodels(case):
    rows, weights, reference = case
    fit = line_fit(rows, weights)
    np.testing.assert_allclose(least_squares(rows, weights)[:-1], reference.params, atol=1e-12)
    np.testing.assert_allclose(fit.coefficients, reference.params[1:], atol=1e-12)
    np.testing.assert_allclose(fit.linear_predictor, reference.fittedvalues, atol=1e-12)
    np.testing.assert_allclose(fit.leverage, hat_values(reference))


def test_constant_and_collinear_predictors_are_not_counted_or_fitted(case):
    rows, weights, reference = case
    wider = np.c_[
        rows[:, :-1], np.full(80, 7.3), np.zeros(80), rows[:, 1] - rows[:, 2], rows[:, -1]
    ]
    np.testing.assert_allclose(Moments.of(wider, weights).own_loss(), (reference.ssr, 4), rtol=1e-6)
    np.testing.assert_allclose(wider @ least_squares(wider, weights), -reference.resid, atol=1e-9)
    assert not shrunk_fit(wider, weights)[4:6].any()


def test_the_shrunk_fit_is_the_posterior_mean_of_a_ridge(case):
    rows, weights, reference = case
    w = reference.model.weights / reference.model.weights.mean()
    centred = (rows[:, 1:] - np.average(rows[:, 1:], axis=0, weights=w)) * np.sqrt(w)[:, None]
    spread = np.sqrt(np.mean(centred[:, :-1] ** 2, axis=0))
    x, z, slopes, evidence = centred[:, :-1] / spread, centred[:, -1], [], []
    for penalty in np.geomspace(1e-10, 1e4, 57):
        gram = x.T @ x + penalty * np.eye(3)
        slopes.append(np.linalg.solve(gram, x.T @ z))
        misfit = z @ (z - x @ slopes[-1])
        evidence.append(-np.linalg.slogdet(gram / penalty)[1] / 2 - 79 / 2 * np.log(misfit))
    expected = np.average(slopes, axis=0, weights=np.exp(evidence - np.max(evidence))) / spread
    np.testing.assert_allclose(shrunk_fit(rows, weights)[1:-1], expected)


def test_shrinkage_helps_a_noisy_fit_and_leaves_a_close_one_alone():
    rng, errors = np.random.default_rng(0), []
    for _ in range(30):
        truth = np.r_[0, rng.normal(0, 0.3, 8), -1]
        design = np.c_[np.ones(30), rng.normal(size=(30, 8))]
        noisy, close = (np.c_[design, rng.normal(design @ truth[:-1], s)] for s in (1, 1e-3))
        errors.append([np.sum((fit(noisy) - truth) ** 2) for fit in (shrunk_fit, least_squares)])
        np.testing.assert_allclose(shrunk_fit(close), least_squares(close), atol=1e-4)
    shrunk, plain = np.mean(errors, axis=0)
    assert shrunk < 0.7 * plain
