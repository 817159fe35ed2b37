"""How candidates' lines lie among the rows, and beside each other."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np

from clr.errors import ClrError
from clr.problem.terms import jaccard
from clr.report.story.probe import Probe
from clr.results.analysis import Analysis
from clr.results.evidence import Estimate
from clr.results.finding import Finding, slopes_of
from clr.results.relaxation import Relaxation
from clr.wording import listed, sentences, show_number, show_share

# Predictions are much the same within this share of the smaller error, and of the target's spread.
_NEAR, _NEAR_IN_SPREAD = 0.5, 0.1
_EVEN = 0.1  # of the largest weight
_THIN = 0.5  # of the other rows' distance from the plane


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


def on_planes(analysis: Analysis, finding: Finding) -> str:
    own = show_number(round(finding.error, 10), 2)
    opening = f"The subgroup's rows typically lie {own} off its plane"
    if finding.setup.data is None or (probe := Probe.of(finding)).inside.all():
        return f"{opening}."
    away = probe.typical(probe.misses, ~probe.inside)
    said = f"{opening}, and the other rows {show_number(away, 2)}"
    if finding.objective == "difference" and (rest := probe.misses_of_the_rest) is not None:
        theirs = show_number(probe.typical(rest, ~probe.inside), 2)
        said += f", against {theirs} off a plane of their own"
    elif finding.error <= _THIN * away:
        said += ", so the subgroup shows as a thin band"
    alike = [
        number
        for number, other in enumerate(analysis.candidates, 1)
        if other is not finding and (found := likeness(probe, other)) and found.same_line
    ]
    twins = f"Candidate{'s' * (len(alike) > 1)} {listed(alike)}" if alike else ""
    verb = "have" if alike[1:] else "has"
    return sentences(f"{said}.", twins and f"{twins} {verb} nearly the same plane.")


def distances_off(finding: Finding) -> tuple[float, float]:
    """How far the subgroup's rows typically lie off its plane, and how far the other rows do."""
    if finding.setup.data is None:
        return finding.error, math.nan
    probe = Probe.of(finding)
    return round(finding.error, 10), probe.typical(probe.misses, ~probe.inside)


def on_weights(relaxation: Relaxation) -> str:
    weights = np.array([each.weight for each in relaxation.terms if each.admitted])
    if relaxation.status == "infeasible" or len(weights) < 2:
        return ""
    if np.ptp(weights) <= _EVEN * weights.max():
        return (
            f"All {len(weights):,} terms have about the same weight, {weights.mean():.2f}. The "
            "solver spreads its weight as evenly as it can, so this means that it ruled no term "
            "out: each fits some line well enough. The weights then single out no subgroup, and "
            "the candidates come from the lines that it gives each term."
        )
    heavy = int((weights > weights.max() / 2).sum())
    return (
        f"The weights run from {max(weights.min(), 0):.2f} to {weights.max():.2f}, and {heavy:,} "
        f"of the {len(weights):,} terms {'has' if heavy == 1 else 'have'} over half the largest. "
        "The solver spreads its weight as evenly as it can, so the light terms are those that fit "
        "least well into a subgroup."
    )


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
