"""How candidates differ from each other, in their rows and in their lines."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np

from clr.errors import ClrError
from clr.formatting import listed, sentences, show_number, show_share
from clr.records.evidence import Estimate
from clr.records.finding import Finding, slopes_of
from clr.solvers.terms import jaccard
from clr.text.story.probe import Probe

# Predictions are much the same within this share of the smaller error, and of the target's spread.
_NEAR, _NEAR_IN_SPREAD = 0.5, 0.1


class Likeness(NamedTuple):
    """Of the rows that either of two candidates covers: the share that both do, and how far apart
    their predictions typically are there.
    """

    shared: float
    gap: float
    same_line: bool


def likeness(probe: Probe, other: Finding) -> Likeness | None:
    """None if the other predicts something else, or needs columns that these rows lack."""
    own = probe.finding
    if own.model.target != other.model.target:
        return None
    try:
        covered = other.covers(probe.table)
        apart = own.model.predict(probe.table) - other.model.predict(probe.table)
    except ClrError:
        return None
    gap = probe.typical(apart, (covered | probe.inside) & np.isfinite(apart))
    unit = own.setup.scaling.unit
    near = np.clip(_NEAR * min(own.error, other.error), 1e-9 * unit, _NEAR_IN_SPREAD * unit)
    return Likeness(jaccard(probe.inside, covered), gap, bool(gap <= near))


def telling_predictor(findings: list[Finding]) -> str | None:
    """Of the predictors that all have, the one whose slopes differ most for their intervals."""

    def clearness(name: str) -> float:
        values, lows, highs = np.array([[*vars(_slope(f, name)).values()] for f in findings]).T
        return float(np.nan_to_num(np.ptp(values) / (np.mean(highs - lows) + 1e-300), nan=-1))

    first, *others = (each.model.predictors for each in findings)
    shared = [name for name in first if all(name in each for each in others)]
    return max(shared, key=clearness, default=None)


def _slope(finding: Finding, predictor: str) -> Estimate:
    return slopes_of(finding)[finding.model.predictors.index(predictor)].inside


def on_comparison(findings: Mapping[str, Finding]) -> str:
    """How two or more labelled candidates differ in their rows and in their lines."""
    if len(targets := dict.fromkeys(f.model.target for f in findings.values())) > 1:
        return f"These predict different things, {listed(targets)}, so their lines share no axes."
    probes = {name: Probe.of(f) for name, f in findings.items() if f.setup.data is not None}
    pairs = [
        likeness(probes[a], findings[b]) if a in probes else None
        for a, b in combinations(findings, 2)
    ]
    known = [each for each in pairs if each is not None]
    names, rows = listed(findings), ""
    if len(known) == len(pairs):
        rows = _on_rows(names, [each.shared for each in known])
        if all(each.same_line for each in known):
            return f"{rows} Their lines are nearly the same."
    if (predictor := telling_predictor(list(findings.values()))) is None:
        return sentences(rows, f"{names} have no predictor in common.")
    slopes = {name: _slope(finding, predictor) for name, finding in findings.items()}
    if not all(math.isfinite(slope.value) for slope in slopes.values()):
        return sentences(rows, "No slope is known in every one of them.")
    each = listed(f"{show_number(slope.value)} in {name}" for name, slope in slopes.items())
    overlap = max(s.low for s in slopes.values()) <= min(s.high for s in slopes.values())
    each += ", though their intervals overlap" * overlap
    if len(next(iter(findings.values())).model.predictors) == 1:
        return sentences(rows, f"The slope of {predictor} is {each}.")
    return sentences(
        rows, f"Their slopes differ most{' clearly' * (not overlap)} for “{predictor}”: {each}."
    )


def _on_rows(names: str, shared: list[float]) -> str:
    if max(shared) == 0:
        return f"{names} have no rows in common."
    if min(shared) == 1:
        return f"{names} cover the same rows."
    ends = " to ".join(dict.fromkeys(map(show_share, (min(shared), max(shared)))))
    return (
        f"{'Any two of ' * (len(shared) > 1)}{names} share {ends} of the rows that either covers."
    )
