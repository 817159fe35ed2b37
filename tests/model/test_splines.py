"""The natural spline's columns."""

import numpy as np
import pytest

from clr.model.splines import place_knots, spline_columns


def test_a_natural_spline_spans_what_scipys_does():
    from scipy.interpolate import CubicSpline

    x = np.linspace(0, 1, 200)
    knots = place_knots(x, 5)
    within = (x >= knots[0]) & (x <= knots[-1])
    curve = CubicSpline(knots, [0, 2, -1, 3, 1], bc_type="natural")(x[within])
    design = np.vstack([np.ones(200), x, spline_columns(x, knots)]).T[within]
    assert design @ np.linalg.lstsq(design, curve)[0] == pytest.approx(curve, abs=1e-9)
