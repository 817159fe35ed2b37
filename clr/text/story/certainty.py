"""How far a finding can be trusted, and which of its slopes matter."""

import math

from clr.formatting import listed, show_interval, show_number, show_share
from clr.records.comparison import Slope
from clr.records.evidence import Estimate
from clr.records.finding import Finding, slopes_of
from clr.text.candidate_notes import how_it_was_checked

_MOST_SHOWN = 4
_MINOR = 0.15  # of the largest worth


def subgroup_size(finding: Finding) -> str:
    evidence, rows = finding.evidence, finding.setup.rows_searched
    searched = f"{show_share(finding.coverage)} of the {rows:,} searched rows"
    held_out = f" and {show_share(evidence.coverage.value)} of the {evidence.source}"
    where = finding.setup.options.where
    among = f" Only the rows where {where} take part." if where else ""
    return f"Holds for {searched}{held_out * evidence.held_out}.{among}"


def on_equation(finding: Finding) -> str:
    """Why its slopes may not be those of the picture and the headline, if there is a cause."""
    known = finding.comparison
    others = [n for n in known.adjusted_for if n not in finding.rule.columns] if known else []
    if not others:
        return ""
    return (
        f"This one predicts. The picture also allows for {listed(others)}, so its slope can differ."
    )


def how_sure(finding: Finding) -> list[str]:
    """The test, the interval of the figure that the headline rests on, and the rows used."""
    lines = (_chance(finding), _margin(finding), how_it_was_checked(finding))
    return [line for line in lines if line]


def ranked_slopes(finding: Finding) -> tuple[list[Slope], list[Slope]]:
    """By what their differences are worth: those that matter, and the remainder."""
    ranked = sorted(slopes_of(finding), key=lambda each: -each.effect_size)
    count = min(
        sum(each.effect_size >= _MINOR * ranked[0].effect_size for each in ranked), _MOST_SHOWN
    )
    known = finding.comparison
    focus = known.slopes[known.focus] if known else None  # the headline's is never folded away
    minor = [each for each in ranked[count:] if each is not focus]
    if len(minor) == 1:  # a fold takes as much room as one line
        return ranked, []
    return ranked[:count] + [each for each in ranked[count:] if each is focus], minor


def _chance(finding: Finding) -> str:
    p_value = finding.evidence.p_value
    if not finding.evidence.held_out:
        return ""
    if finding.exploratory:
        return (
            "This rule was chosen after the held-out rows had been seen, so they cannot confirm it."
        )
    if not finding.confirmed:
        return f"Luck alone could give this much: p is {show_number(p_value, 2)}, above 0.05."
    if p_value < 0.001:
        return "Luck alone would give this much in fewer than 1 table in 1,000."
    tables = float(f"{1 / p_value:.2g}")
    return f"Luck alone would give this much in at most about 1 table in {tables:,.0f}."


def _margin(finding: Finding) -> str:
    known, target = finding.comparison, finding.model.target
    if known is None or not finding.is_difference:
        where = f"On the {finding.evidence.source}, its line's typical error is"
        return _with_interval(where, finding.evidence.error)
    if finding.conclusion.reason == "level":
        return _with_interval(
            f"Inside the rule, at the same predictors, {target} differs by", known.height
        )
    slope = known.slopes[known.focus]
    said = _with_interval(
        f"Inside the rule, the slope for “{slope.predictor}” differs by", slope.difference
    )
    unproven = said and finding.confirmed and not slope.difference.excludes_zero
    return f"{said} So that slope alone is not shown to differ." if unproven else said


def _with_interval(opening: str, estimate: Estimate) -> str:
    if not math.isfinite(estimate.low):
        return ""
    interval = show_interval(estimate.low, estimate.high)
    return f"{opening} {show_number(estimate.value)}, with a 95% interval of {interval}."
