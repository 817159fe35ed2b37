"""The Set up page's form as one value, and its translation to and from the core's options."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from clr.assess.split import Holdout
from clr.assess.study import Study
from clr.errors import ClrError
from clr.model.selection import MAX_PREDICTORS
from clr.options import REGULARITY_BOUNDS, Options
from clr.rules.conditions import Condition
from clr.rules.dnf import Term
from clr.ui.state.datasets import Dataset
from clr.wording import reworded

_ON_THE_FORM = {
    "max_error": "“Largest typical error allowed”",
    "min_coverage": "the coverage",
    "term_width": "“Conditions in a term”",
    "max_terms": "“Terms in a rule”",
    "sos_level": "“SoS level”",
    "time_limit": "“Time limit”",
}


class Switch(NamedTuple):
    """A line of the attribute list."""

    condition: Condition
    on: bool = True


@dataclass(frozen=True)
class Settings:
    """columns: those that the rule may use. edited: the attribute lists that the visitor changed.

    split: "random", "group", "time" or "none". Fields named as in `Options` mean the same.
    withheld: the place and name that the split's own column had among `columns`.
    """

    target: str | None = None
    predictors: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    edited: dict[str, tuple[Switch, ...]] = field(default_factory=dict)
    terms: tuple[Term, ...] | None = None
    objective: str = Options.objective
    min_coverage: float = Options.min_coverage
    term_width: int = Options.term_width
    max_terms: int = Options.max_terms
    split: str = "random"
    holdout: float = Holdout.share
    group_by: str | None = None
    time_by: str | None = None
    solver: str = "both"
    max_error: float | None = None
    sos_level: str | int = Options.sos_level
    polish: bool = Options.polish
    cross_validate: str = "auto"
    time_limit: float | None = None
    random_state: int = Options.random_state
    sigma: float | None = None
    C: float | None = None
    alpha: float | None = None
    beta: float | None = None
    withheld: tuple[int, str] | None = field(default=None, compare=False)

    def options(self) -> Options:
        """The core's options, or an error that says what the form still lacks."""
        if self.target is None:
            raise ClrError("Choose the column to predict.")
        if not self.predictors:
            raise ClrError("Choose at least one column to predict it from.")
        if len(self.predictors) > MAX_PREDICTORS:
            raise ClrError(f"Choose at most {MAX_PREDICTORS} columns to predict it from.")
        attributes = [item for name in self.columns for item in self._attributes(name)]
        if not attributes and self.terms is None:
            raise ClrError("Give the rule at least one column, with a condition switched on.")
        bounds = {name: value for name in REGULARITY_BOUNDS if (value := getattr(self, name))}
        same = {name: getattr(self, name) for name in _SHARED}
        same |= {name: same[name] or None for name in ("max_error", "time_limit")}  # 0: no limit
        return Options.checked(**same, attributes=attributes, regularity=bounds or None)

    def held_out(self) -> Holdout:
        by = {"group": self.group_by, "time": self.time_by}
        if by.get(self.split, "") is None:
            raise ClrError(f"Choose the column that gives each row's {self.split}.")
        return Holdout.checked(
            0 if self.split == "none" else self.holdout,
            *(column if self.split == way else None for way, column in by.items()),
        )

    @property
    def folds(self) -> bool | None:
        """Whether to cross-validate; None leaves it to the size of the table."""
        return {"always": True, "never": False}.get(self.cross_validate)

    @property
    def is_complete(self) -> bool:
        try:
            self.options(), self.held_out()
        except ClrError:
            return False
        return True

    def _attributes(self, column: str) -> list[str | Condition]:
        if column not in self.edited:
            return [column]
        return [switch.condition for switch in self.edited[column] if switch.on]


_SHARED = {each.name for each in fields(Settings)} & {each.name for each in fields(Options)}


def in_the_forms_words(message: str) -> str:
    """A message of the core's, with Python's names for the options replaced by the form's."""
    return reworded(message, _ON_THE_FORM).replace("”=", "” = ")


def suggested(dataset: Dataset) -> Settings:
    """A sample's own settings. For any other table the visitor must name the target."""
    if dataset.sample is None:
        return Settings()
    options = Options.checked(**{"solver": "both"} | dataset.sample.settings)
    return _from_options(dataset.sample.target, options, Holdout())


def settings_of(study: Study) -> Settings:
    return _from_options(study.target, study.options, study.holdout)


def _from_options(target: str, options: Options, holdout: Holdout) -> Settings:
    items = options.attributes or ()
    own = [item for item in items if isinstance(item, Condition)]
    split = "group" if holdout.group_by else "time" if holdout.time_by else "random"
    given: dict[str, Any] = {name: getattr(options, name) for name in _SHARED}
    given.update(options.regularity or {})
    return Settings(
        **given,
        target=target,
        columns=tuple(dict.fromkeys(i.column if isinstance(i, Condition) else i for i in items)),
        edited={c.column: tuple(Switch(o) for o in own if o.column == c.column) for c in own},
        split=split if holdout.share else "none",
        holdout=holdout.share or Holdout.share,
        group_by=holdout.group_by,
        time_by=holdout.time_by,
    )
