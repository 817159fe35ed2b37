"""What a finding's evidence means."""

from dataclasses import dataclass
from typing import Any, Literal

from clr.records.evidence import LEVEL

Kind = Literal["own", "quieter", "constant", "chance", "too few", "unchecked"]
Reason = Literal["slopes", "level", "curve", "scale", "outliers", "noise"]

REASONS: dict[Reason, str] = {
    "slopes": "A relationship of its own",
    "level": "Much the same line, at another height",
    "curve": "One bent curve for all rows",
    "scale": "A matter of scale",
    "outliers": "A few rows make the pattern",
    "noise": "Easier to predict, but not shown to differ",
}
# Where there is no reason: nothing was confirmed, or the analysis was saved without one.
TITLES: dict[Kind, str] = {
    "own": "A relationship of its own",
    "quieter": "Less noise, and perhaps the overall relationship",
    "constant": "The target varies little here",
    "chance": "Nothing beyond chance",
    "too few": "Too few rows to tell",
    "unchecked": "Not checked",
}
SIGNIFICANCE = 1 - LEVEL
MATERIAL_GAIN = 0.95  # of the overall line's error on the same rows


@dataclass(frozen=True)
class Cure:
    """A piece of advice as data: what to change before the next search.

    rows: positions in the analysis's table of rows to set aside.
    """

    label: str
    target: str | None = None
    predictors: tuple[str, ...] | None = None
    objective: str | None = None
    rows: tuple[int, ...] = ()

    @property
    def changes(self) -> dict[str, Any]:
        """As keywords for `explore`."""
        named = {name: getattr(self, name) for name in ("target", "predictors", "objective")}
        return {name: value for name, value in named.items() if value is not None}


@dataclass(frozen=True, repr=False)
class Verdict:
    """kind: what the figures show. reason: why the subgroup stands out, if it does.

    advice: what to try next, which may be empty. cures: the same as data.
    """

    kind: Kind
    sentence: str
    advice: str
    reason: Reason | None = None
    cures: tuple[Cure, ...] = ()

    @property
    def title(self) -> str:
        return TITLES[self.kind] if self.reason is None else REASONS[self.reason]

    def __str__(self) -> str:
        return self.sentence

    def __repr__(self) -> str:
        return f"<{self.title}. {self.sentence}>"
