"""Findings as a data frame, a line each."""

from __future__ import annotations

from collections.abc import Iterable

import pandas as pd

from clr.records.finding import Finding
from clr.text.headline import headline
from clr.text.labels import FIGURES
from clr.text.verdict import verdict_of

_TELLING = ["rule", "verdict", "confirmed", "coverage", "error", "overall_error_inside", "p_value"]
_OTHERS = [
    *(name for name in FIGURES if name not in _TELLING),
    *("figures_from", "solver", "exploratory", "searched_coverage", "searched_error"),
    *("reason", "headline"),
]


class Listing(pd.DataFrame):
    """A data frame that displays whole rules. While it has all its columns it displays few."""

    @property
    def _constructor(self) -> type[Listing]:
        return Listing

    def _repr_html_(self) -> str | None:
        if not pd.get_option("display.notebook_repr_html"):
            return None
        from clr.export.html import display

        return display.of_frame(*self._shown())

    def __repr__(self) -> str:
        shown, rest = self._shown()
        with pd.option_context("display.max_colwidth", None, "display.max_columns", None):
            return f"{shown!r}\n{rest}".rstrip()

    def _shown(self) -> tuple[pd.DataFrame, str]:
        """The columns to display, with any that the user added, and a sentence on the others."""
        plain = pd.DataFrame(self)
        if not {*_TELLING, *_OTHERS} <= set(plain.columns):
            return plain, ""
        sources = " or the ".join(map(str, plain["figures_from"].unique()))
        rest = f"On the {sources}. " * bool(sources) + f"Also holds: {', '.join(_OTHERS)}."
        return plain.drop(columns=_OTHERS), rest


def tabulate(findings: Iterable[Finding]) -> pd.DataFrame:
    """A line for each finding. `figures_from` names the rows behind the columns before it."""
    lines = [
        {
            "rule": str(finding.rule),
            "verdict": verdict_of(finding).title,
            "confirmed": finding.confirmed,
            **{name: getattr(finding.evidence, name).value for name in FIGURES},
            "p_value": finding.evidence.p_value,
            "figures_from": finding.evidence.source,
            "solver": finding.solver,
            "exploratory": finding.exploratory,
            "searched_coverage": finding.coverage,
            "searched_error": finding.error,
            "reason": finding.conclusion.reason,
            "headline": headline(finding),
        }
        for finding in findings
    ]
    return Listing(lines)
