"""The sentences and the table of a finding that was tested again on new rows."""

from __future__ import annotations

import math

from clr.formatting import counted, sentences, show_interval, show_number, show_share
from clr.records.evidence import Estimate
from clr.records.finding import slopes_of
from clr.records.replication import Replication
from clr.text.labels import FIGURES
from clr.text.naming import with_labels
from clr.text.phrases import Phrasing, in_words

_NAMES = FIGURES | {
    "difference": "Difference in the effect",
    "inside": "Effect inside the rule",
    "outside": "Effect outside the rule",
    "overall": "Effect in all rows",
    "height": "Difference in height",
}
# What a coefficient is the logarithm of, in each family that has a link.
_RATIOS = {"binomial": "odds ratio", "poisson": "ratio"}


@with_labels
def replication_headline(found: Replication) -> str:
    """Return whether the finding holds, the figure that says so, and if power was all it lacked."""
    what = "difference" if found.finding.is_difference else "close fit"
    rows = counted(found.rows, "new row")
    if found.holds is None:
        if not found.finding.rule.columns:
            return sentences("The analysis has no subgroup to test again.", _overall(found))
        meet = f", of which {found.rows_inside:,} meet the rule" if found.rows else ""
        return sentences(f"Too few rows to test the {what} again: {rows}{meet}.", _overall(found))
    old, new = found.estimates[found.claim]
    verdict = (
        "holds" if found.holds else "is not shown again" if found.lacks_power else "does not hold"
    )
    if found.finding.is_difference and not found.holds and new.excludes_zero:
        verdict = "is reversed"
    power = "That may be only a lack of power: these rows agree with the original figure too."
    return sentences(
        f"The {what} {verdict} on {rows}.",
        _on_the_claim(found, old, new),
        power * found.lacks_power,
    )


def figure_label(name: str) -> str:
    """Return what one of a replication's figures is called."""
    return _NAMES[name]


def shown_figures(found: Replication) -> list[tuple[str, str, str]]:
    """Return a heading, and then each figure's name with its original and its new value."""
    linked = found.finding.is_difference and not found.finding.setup.design.family.is_linear
    heading = ("With 95% intervals" + ", as logarithms" * linked, "Original", "New rows")
    lines = (
        (_NAMES[name], *(_shown(each, name == "coverage") for each in pair))
        for name, pair in found.estimates.items()
    )
    return [heading, *((name, old, new) for name, old, new in lines)]


def _on_the_claim(found: Replication, old: Estimate, new: Estimate) -> str:
    finding = found.finding
    words, where = Phrasing(finding.setup), f"Where {in_words(finding.rule)},"
    if found.claim == "error":
        same, every = (
            found.estimates[n].new.value for n in ("overall_error_inside", "overall_error")
        )
        return (
            f"{where} the line's typical error is {_shown(new)}; originally it was "
            f"{show_number(old.value)}. The overall line's is {show_number(same)} there, and "
            f"{show_number(every)} in all rows."
        )
    ratio = _RATIOS.get(finding.setup.design.family_name)
    if ratio:
        old, new = _as_ratio(old), _as_ratio(new)
    subject = words.target if found.claim == "height" else _effect_named(found)
    differs = f"differs from the other rows' by {'a factor of ' * bool(ratio)}{_shown(new)}"
    return f"{where} {subject} {differs}; originally by {show_number(old.value)}."


def _overall(found: Replication) -> str:
    """Return the effect in all the new rows, where that is known though the rule's is not."""
    if "overall" not in found.estimates or math.isnan(found.estimates["overall"].new.low):
        return ""
    linked = not found.finding.setup.design.family.is_linear
    old, new = (_as_ratio(each) if linked else each for each in found.estimates["overall"])
    return (
        f"In all the new rows, {_effect_named(found)} is {_shown(new)}; originally it was "
        f"{show_number(old.value)}."
    )


def _effect_named(found: Replication) -> str:
    finding = found.finding
    assert finding.comparison is not None
    words, slope = (
        Phrasing(finding.setup),
        slopes_of(finding)[finding.comparison.focus],
    )
    kind = _RATIOS.get(finding.setup.design.family_name, "slope")
    return f"the {kind} of {words.name(finding.model.target)} for “{words.name(slope.predictor)}”"


def _as_ratio(logarithm: Estimate) -> Estimate:
    return Estimate(*(math.exp(min(each, 700)) for each in vars(logarithm).values()))


def _shown(estimate: Estimate, is_share: bool = False) -> str:
    show = show_share if is_share else show_number
    interval = show_interval(estimate.low, estimate.high, show)
    return show(estimate.value) + f" ({interval})" * bool(interval)
