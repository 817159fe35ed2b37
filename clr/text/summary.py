"""A result in brief, as a terminal prints it."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass, field, replace

import numpy as np

from clr.formatting import counted, listed, sentences, show_number, show_share
from clr.model.linear import LinearModel
from clr.records.analysis import Analysis, Stability
from clr.records.candidate import Candidate
from clr.records.finding import Finding
from clr.rules.dnf import Rule
from clr.text.candidate_notes import (
    all_warnings,
    describe_cross_validation,
    own_notes,
    own_warnings,
    standing,
)
from clr.text.headline import headline
from clr.text.labels import FIGURES, SOURCES, show_figure
from clr.text.notes import say_all
from clr.text.verdict import verdict_of

# What is said of a subgroup's stability, by the least mean Jaccard index between runs.
_STABILITY = {
    0.7: "The subgroup is stable",
    0.5: "The subgroup's edges are uncertain",
    0.0: "The subgroup is not stable, and other rows may well give another",
}


@dataclass(frozen=True, repr=False)
class Summary:
    """A result in brief.

    figures: lines of (what, value, interval) under `caption`, which says whose rows they are.
    """

    headline: str
    rule: Rule
    model: LinearModel = field(compare=False)
    equation: str
    caption: str
    figures: tuple[tuple[str, str, str], ...]
    notes: tuple[str, ...] = ()
    standing: str = ""
    verdict: str = ""

    def __str__(self) -> str:
        label, value = (max(len(line[place]) for line in self.figures) for place in (0, 1))
        rule = "\n   OR  ".join(map(str, self.rule.terms))
        table = [f"  {a:<{label}}  {b:>{value}}  {c}".rstrip() for a, b, c in self.figures]
        # A note may name a flag, such as --group-by, which must stay in one piece.
        wrap = textwrap.TextWrapper(100, subsequent_indent="  ", break_on_hyphens=False)
        notes = [wrap.fill(f"- {note}") for note in self.notes]
        parts = [
            textwrap.fill(self.headline, 100),
            textwrap.fill(sentences(self.standing, self.verdict), 100),
            f"Where  {rule}\nthen   {self.equation}",
            "\n".join([self.caption, *table]),
            "\n".join(notes),
        ]
        return "\n\n".join(part for part in parts if part)

    __repr__ = __str__


def candidate_summary(candidate: Candidate) -> Summary:
    """Return the summary of a candidate that has not been checked."""
    return Summary(
        headline=f"A candidate from {SOURCES[candidate.solver]}, not checked on unseen rows.",
        rule=candidate.rule,
        model=candidate.model,
        equation=str(candidate.model),
        caption=f"On the {candidate.workings.term_table.total_rows:,} rows it was fitted on:",
        figures=(
            ("Rows covered", show_share(candidate.coverage), ""),
            ("Typical error", show_number(candidate.error), ""),
        ),
    )


def finding_summary(finding: Finding) -> Summary:
    """Return a finding's headline, verdict, rule, equation and figures."""
    evidence = finding.evidence
    return Summary(
        headline=headline(finding),
        standing="" if finding.exploratory else f"{standing(finding)}.",
        verdict=verdict_of(finding).sentence,
        rule=finding.rule,
        model=finding.model,
        equation=str(finding.model),
        caption=f"On the {evidence.source}"
        + (", with 95% intervals:" if evidence.held_out else ":"),
        figures=tuple((label, *show_figure(evidence, name)) for name, label in FIGURES.items()),
        notes=tuple(filter(None, (*own_warnings(finding), *own_notes(finding)))),
    )


def analysis_summary(analysis: Analysis) -> Summary:
    """Return the best candidate's summary, with the notes and warnings on the whole analysis."""
    best, others = analysis.best, analysis.candidates[1:]
    confirmed = sum(candidate.confirmed for candidate in others)
    notes = (
        *all_warnings(analysis, best),
        *own_notes(best),
        describe_cross_validation(analysis),
        *say_all(analysis.coded_notes),
        f"Other candidates: {len(others)}, of which {confirmed} confirmed." if others else "",
    )
    return replace(finding_summary(best), notes=tuple(filter(None, notes)))


def describe_stability(found: Stability) -> str:
    """Return how stable a subgroup is, and which of its terms are not."""
    agreed = float(found.agreement.mean())
    verdict = next(words for least, words in _STABILITY.items() if agreed >= least)
    shaky = [str(place + 1) for place in np.flatnonzero(found.terms["chosen_again"] < 0.5)]
    return sentences(
        f"{verdict}: {counted(len(found.agreement), 'run')} on random parts of the searched rows "
        f"agreed with it on {show_share(agreed)} of the rows that either covers.",
        f"Most of them did not find term{'s' * bool(shaky[1:])} {listed(shaky)} again."
        if shaky
        else "",
    )
