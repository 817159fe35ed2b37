"""How a candidate's plane lies among the rows, and what the SoS solver's weights say."""

from __future__ import annotations

import math

import numpy as np

from clr.formatting import listed, roughly, sentences
from clr.records.analysis import Analysis
from clr.records.finding import Finding
from clr.records.relaxation import Relaxation
from clr.text.story.comparison import likeness
from clr.text.story.probe import Probe

_EVEN = 0.1  # of the largest weight
_THIN = 0.5  # of the other rows' distance from the plane


def on_planes(analysis: Analysis, finding: Finding) -> str:
    own = roughly(round(finding.error, 10))
    opening = f"The subgroup's rows typically lie {own} off its plane"
    if finding.setup.data is None or (probe := Probe.of(finding)).inside.all():
        return f"{opening}."
    away = probe.typical(probe.misses, ~probe.inside)
    said = f"{opening}, and the other rows {roughly(away)}"
    if finding.is_difference and (rest := probe.misses_of_the_rest) is not None:
        theirs = roughly(probe.typical(rest, ~probe.inside))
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
