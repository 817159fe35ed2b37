"""Why a subgroup's line differs: the simplest account that removes what separate lines gain."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from clr.records.comparison import Test
from clr.records.verdict import Reason
from clr.solvers.difference.background import Background
from clr.solvers.difference.basis import Basis
from clr.solvers.difference.scores import Scores, score_tests

_REMOVED = 1 / 3  # of a gain: an account that leaves less is enough
_CLEAR = 3.3  # standard errors, for rows that were picked with the target in view
_LIKELY = 2.5  # the same, once the lines are known to differ and no other account will do
_NOTICED = 0.05  # of a step's gain, below which the step is the story
_DECISIVE = 10  # in BIC, which Kass and Raftery call very strong evidence
_SURVIVES = 0.2  # of the slopes' gain, beside every simpler account


class Diagnosis(NamedTuple):
    """worth: the fall in the standardised loss. differs: whether the lines clearly differ at all.

    about: (d,) how far the reason is about each predictor, as a z with the sign of its difference.
    """

    reason: Reason
    about: np.ndarray
    worth: float
    differs: bool


def any_difference(background: Background, masks: np.ndarray) -> Scores:
    """Tests against the plain line, first without the far rows, which can hide a difference."""
    bases = (background.line, background.raw) if background.far.any() else (background.raw,)
    each = [score_tests(basis, masks, background.predictors, height=True) for basis in bases]
    z, gain, parts = (
        np.hstack([getattr(s, name) for s in each]) for name in ("z", "gain", "parts")
    )
    return Scores(z, gain, parts)


def quiet_by_leaving_out(background: Background, inside: np.ndarray) -> bool:
    """Whether rows look quiet mostly because the far rows lie elsewhere."""
    line, raw = background.line, background.raw
    if not (background.far.any() and inside.any()) or line.noise > _REMOVED * raw.noise:
        return False
    return bool(np.mean(line.residuals[inside] ** 2) > line.noise / 2)


def given_test(background: Background, inside: np.ndarray, columns: Collection[str]) -> Test:
    """The test of one rule on `columns`, which was chosen without these rows."""
    masks, predictors = inside[None], background.predictors
    allowed = ~_along(background, columns)[None]
    slopes = score_tests(background.full(inside), masks, predictors, allowed)
    anything = any_difference(background, masks)
    return Test(float(slopes.p_values()[0]), float(anything.p_values()[0]))


def diagnose(
    background: Background, inside: np.ndarray, columns: Collection[str], slopes_differ: bool
) -> Diagnosis:
    """`slopes_differ`: whether a test that allows for the search has shown that."""
    predictors, own = background.predictors, _along(background, columns)
    both = np.vstack([inside, inside * predictors])
    # Whatever happens along one predictor, at a cut in that predictor, is a curve in it.
    kink = both[np.append(own.any(), own)]

    def z_beside(basis: Basis, height: bool = False) -> np.ndarray:
        return score_tests(basis, inside[None], predictors, height=height).z[0]

    def slope_gain(basis: Basis) -> float:
        return basis.slope_gain(inside, predictors)

    link = background.needs_link(inside)
    full = (background.everything if link else background.additive).extended(kink)
    uncut = background.uncut_by(columns)
    shown, lasting = z_beside(background.adjusted), z_beside(full) * (uncut | ~uncut.any())
    gain, sloped = background.line.gain(both), slope_gain(background.adjusted)
    differs = bool(abs(z_beside(background.line, height=True)).max() >= _CLEAR)
    worth = slope_gain(full)
    if slopes_differ and worth >= _SURVIVES * sloped:
        return Diagnosis("slopes", lasting, worth, True)
    if background.far.any() and not differs and gain < _REMOVED * background.raw.gain(both):
        made = abs(z_beside(background.raw, height=True))
        return Diagnosis("outliers", made[:-1], background.raw.gain(both), made.max() >= _CLEAR)

    # What each account leaves of the gain. Heights may also be those of groups that a side mixes.
    step = background.line.gain(inside[None])
    left: dict[Reason, float] = {
        "curve": background.bent.extended(kink).gain(both),
        "level": min(gain - step, sloped if step > _REMOVED * gain else gain),
    }
    widens = abs(shown).max() >= _CLEAR and slope_gain(background.linked) < sloped / 2
    linked = link and widens and sloped > _NOTICED * step
    if linked and (left["curve"] > _REMOVED * gain or _link_beats_curves(background, inside)):
        return Diagnosis("scale", _strengths(background, inside), gain, differs)
    # A step is the simpler account, unless it is at a cut in a predictor.
    bends = own.any() or (not uncut.all() and left["curve"] < left["level"])
    order: list[Reason] = ["curve", "level"] if bends else ["level", "curve"]
    enough = [name for name in order if left[name] <= _REMOVED * gain]
    if not enough and abs(lasting).max() >= _LIKELY and worth > _SURVIVES * gain:
        return Diagnosis("slopes", lasting, worth, differs)
    if (enough or sorted(order, key=left.__getitem__))[0] == "level":
        return Diagnosis("level", _strengths(background, inside), step, differs)
    removed = np.array([gain - background.line.extended(c).gain(both) for c in background.curves])
    removed = np.where(own, gain - left["curve"], removed)
    bent = removed >= removed.max() / 2
    about = np.where(z_beside(background.line) < 0, -1, 1) * bent * (_CLEAR + own)
    return Diagnosis("curve", about, max(gain - left["curve"], 0), differs)


def _link_beats_curves(background: Background, inside: np.ndarray) -> bool:
    """Along one predictor both are the same curve. Only a wrong scale also changes the scatter."""
    linked, kept = background.linked, ~background.far
    lead = background.curved.bic_with(inside[None]) - linked.bic_with(inside[None])
    if abs(lead) > _DECISIVE:
        return lead > 0
    spread = pd.Series(abs(linked.extended(inside[None]).residuals[kept])).rank()
    level = pd.Series(background.index[kept]).rank()
    return bool(abs(spread.corr(level)) * np.sqrt(kept.sum()) >= _CLEAR)


def _along(background: Background, columns: Collection[str]) -> np.ndarray:
    """(d,) the quantities that the rule cuts, if it cuts nothing else."""
    pairs = zip(background.reads, background.curves, strict=True)
    return np.array([reads >= set(columns) and len(curve) > 0 for reads, curve in pairs])


def _strengths(background: Background, inside: np.ndarray) -> np.ndarray:
    """(d,) how far each predictor moves the target, with quantities before categories."""
    slopes = background.constant.extended(inside[None]).coefficients(background.predictors)[0]
    return abs(slopes) + [1e6 * bool(len(each)) for each in background.curves]
