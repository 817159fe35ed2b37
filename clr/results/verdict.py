"""What a finding's evidence means."""

from dataclasses import dataclass
from typing import Literal

from clr.results.evidence import LEVEL

Kind = Literal["own", "quieter", "constant", "chance", "too few", "unchecked"]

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


@dataclass(frozen=True, repr=False)
class Verdict:
    """`kind` is a key of `TITLES`. `advice` says what to try next, and may be empty."""

    kind: Kind
    sentence: str
    advice: str

    @property
    def title(self) -> str:
        return TITLES[self.kind]

    def __str__(self) -> str:
        return self.sentence

    def __repr__(self) -> str:
        return f"<{self.title}. {self.sentence}>"
