"""Why a subgroup's line differs: the simplest account that removes what separate lines gain."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from clr.differ.background import Background
from clr.differ.basis import Basis
from clr.differ.scores import score_tests
from clr.results.comparison import Test
from clr.results.verdict import Reason

_REMOVED = 1 / 3  # of a gain: an account that leaves less is enough
_CLEAR = 3.3  # standard errors, for rows that were picked with the target in view
_SURVIVES = 0.2  # of the slopes' gain, beside every simpler account


class Diagnosis(NamedTuple):
    """focus: the predictor that the reason is about. worth: the fall in the standardised loss.

    differs: whether the two lines clearly differ at all.
    """

    reason: Reason
    focus: int
    worth: float
    differs: bool


def given_test(background: Background, inside: np.ndarray, columns: Collection[str]) -> Test:
    """The test of one rule on `columns`, which was chosen without these rows."""
    masks, predictors = inside[None], background.predictors
    allowed = ~_along(background, columns)[None]
    slopes = score_tests(background.full(inside), masks, predictors, allowed)
    anything = score_tests(background.raw, masks, predictors, height=True)
    return Test(float(slopes.p_values()[0]), float(anything.p_values()[0]))


def diagnose(
    background: Background, inside: np.ndarray, columns: Collection[str], slopes_differ: bool
) -> Diagnosis:
    """`slopes_differ`: whether a test that allows for the search has shown that."""
    predictors, own = background.predictors, _along(background, columns)
    products = inside * predictors
    both = np.vstack([inside, products])
    # Whatever happens along one predictor, at a cut in that predictor, is a curve in it.
    kink = both[np.append(own.any(), own)]

    def z_beside(basis: Basis, height: bool = False) -> np.ndarray:
        return score_tests(basis, inside[None], predictors, height=height).z[0]

    def slope_gain(basis: Basis) -> float:
        return basis.extended(inside[None]).gain(products)

    link = background.needs_link(inside)
    full = background.full(inside).extended(kink)
    shown, lasting = z_beside(background.adjusted), z_beside(full)
    agreed = np.minimum(abs(shown), abs(lasting)) * (shown * lasting > 0)
    sloped = int(np.argmax(agreed if agreed.any() else abs(shown)))
    gain, left = background.line.gain(both), {"level": slope_gain(background.adjusted)}
    differs = bool(abs(z_beside(background.line, height=True)).max() >= _CLEAR)
    worth = slope_gain(full)
    if slopes_differ and agreed[sloped] >= 2 and worth >= _SURVIVES * left["level"]:
        return Diagnosis("slopes", sloped, worth, True)
    if (
        background.far.any()
        and not differs
        and gain < _REMOVED * (raw := background.raw.gain(both))
    ):
        made = z_beside(background.raw, height=True)
        return Diagnosis("outliers", int(np.argmax(abs(made[:-1]))), raw, abs(made).max() >= _CLEAR)

    left["curve"] = background.bent.extended(kink).gain(both)
    steepest = int(np.argmax(abs(shown)))
    if link:
        left["scale"] = slope_gain(background.linked)
        widens = abs(shown).max() >= _CLEAR and left["scale"] < left["level"] / 2
        simpler = background.linked.bic < background.additive.bic
        if widens and (simpler or left["curve"] > _REMOVED * gain):
            return Diagnosis("scale", steepest, gain, differs)
    enough = [name for name in ("curve", "level") if left[name] <= _REMOVED * gain]
    if not enough and agreed[sloped] >= _CLEAR and worth > _REMOVED * gain:
        return Diagnosis("slopes", sloped, worth, differs)
    if (enough or sorted(("curve", "level"), key=left.__getitem__))[0] == "level":
        return Diagnosis("level", _strongest(background, inside), gain, differs)
    bent = [background.line.extended(curve).gain(both) for curve in background.curves]
    focus = np.argmax(own) if own.sum() == 1 else np.argmin(bent)
    return Diagnosis("curve", int(focus), gain, differs)


def _along(background: Background, columns: Collection[str]) -> np.ndarray:
    """(d,) the quantities that the rule cuts, if it cuts nothing else."""
    pairs = zip(background.reads, background.curves, strict=True)
    return np.array([reads >= set(columns) and len(curve) > 0 for reads, curve in pairs])


def _strongest(background: Background, inside: np.ndarray) -> int:
    """The quantity that moves the target most, or failing that the level of a category."""
    slopes = background.constant.extended(inside[None]).coefficients(background.predictors)[0]
    return int(np.argmax(abs(slopes) + [1e6 * bool(len(each)) for each in background.curves]))
