"""The public answers to follow-up questions: the records, with their tables and charts."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from clr.api.findings import Finding, followed, tabulate
from clr.records import analysis as record
from clr.text.certainty import describe_stability

if TYPE_CHECKING:
    from clr.api.plots import Plots


class Frontier(record.Frontier):
    __doc__ = record.Frontier.__doc__

    candidates: tuple[Finding, ...]

    @followed
    def plot(self) -> Plots:
        """Call it for the chart of error against coverage."""
        from clr.api import plots

        return plots.of(self, "Frontier", "frontier")

    def table(self) -> pd.DataFrame:
        """Return a table with a line for each rule."""
        return tabulate(self.candidates)

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()

    def __repr__(self) -> str:
        return self.table()[["searched_coverage", "error", "rule"]].to_string(index=False)


class Stability(record.Stability):
    __doc__ = record.Stability.__doc__

    @followed
    def plot(self) -> Plots:
        """Call it for the chart of how often each term and row is chosen."""
        from clr.api import plots

        return plots.of(self, "Stability", "stability")

    def _repr_html_(self) -> str:
        from clr.export.html import display

        return display.of_frame(self.terms.rename(lambda n: n + 1), describe_stability(self))

    def __repr__(self) -> str:
        return f"{describe_stability(self)}\n{self.terms.round(2).to_string(index=False)}"
