"""The columns that Python, the command and the app all start from, and why others are left out."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from clr.data.table import Table
from clr.formatting import listed, quoted

_QUANTITIES = ("number", "duration")
_MOSTLY_FILLED = 0.8  # a row without a predictor is lost, so emptier columns cost too many


@dataclass(frozen=True)
class Defaults:
    """identifiers: left out of both lists. codes, gappy: numeric columns that are no predictors."""

    predictors: tuple[str, ...]
    attributes: tuple[str, ...]
    identifiers: tuple[str, ...]
    codes: tuple[str, ...]
    gappy: tuple[str, ...]

    @classmethod
    def of(cls, table: Table, without: Collection[str]) -> Defaults:
        offered = [table[name] for name in table.names if name not in without]
        quantities = (c for c in offered if c.role == "measure" and c.kind in _QUANTITIES)
        filled = {each.name: 1 - each.missing.mean() for each in quantities}
        predictors = [name for name in filled if filled[name] >= _MOSTLY_FILLED]
        predictors = predictors or [name for name in filled if filled[name] > 0]
        return cls(
            predictors=tuple(predictors),
            attributes=tuple(each.name for each in offered if each.role in ("measure", "code")),
            identifiers=tuple(each.name for each in offered if each.role == "identifier"),
            codes=tuple(each.name for each in offered if each.role == "code"),
            gappy=tuple(name for name in filled if name not in predictors),
        )

    def notes(self, used: Collection[str], for_the_line: bool) -> Iterator[str]:
        """On what these defaults left out. `for_the_line`: whether they chose the predictors."""
        codes, gappy = (self.codes, self.gappy) if for_the_line else ((), ())
        reasons = {
            "Not used, as identifiers": [name for name in self.identifiers if name not in used],
            "Not used as predictors, since their numbers look like codes": codes,
            "Not used as predictors, for their many gaps": gappy,
        }
        for why, names in reasons.items():
            if names:
                yield f"{why}: {listed(map(quoted, names))}. Name a column to use it anyway."
