"""The Set up page's form as one value, and its translation to and from the core's options."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from clr.api.analysis import Analysis
from clr.checks import REGULARITY_BOUNDS
from clr.errors import ClrError, Mention
from clr.options import OPTIONS, Options
from clr.rules.conditions import Condition
from clr.rules.dnf import Rule, Term
from clr.ui.state.datasets import Cleaning, Dataset

LINE_LENGTH = 20  # predictors; of more, a run keeps the most relevant
_FOLDS = {"auto": None, "always": True, "never": False}


class Switch(NamedTuple):
    """A line of the attribute list."""

    condition: Condition
    on: bool = True


@dataclass(frozen=True)
class Settings:
    """columns: those that the rule may use. edited: the attribute lists that the visitor changed.

    split: "random", "group", "time" or "none". Fields named as in `Options` mean the same.
    where: the filter as it was typed, which need not be a rule yet.
    withheld: the place and name that the split's own column had among `columns`.
    """

    target: str | None = None
    predictors: tuple[str, ...] = ()
    max_predictors: int | None = LINE_LENGTH
    weights: str | None = None
    where: str = ""
    cleaning: Cleaning = field(default_factory=Cleaning)
    columns: tuple[str, ...] = ()
    edited: dict[str, tuple[Switch, ...]] = field(default_factory=dict)
    terms: tuple[Term, ...] | None = None
    objective: str = "auto"
    min_coverage: float = Options.min_coverage
    term_width: int = Options.term_width
    max_terms: int = Options.max_terms
    split: str = "random"
    holdout: float = Options.holdout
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
            raise ClrError("Make at least one column a predictor.")
        attributes = [item for name in self.columns for item in self._attributes(name)]
        if not attributes and self.terms is None:
            raise ClrError("Make at least one column an attribute, with a condition switched on.")
        bounds = {name: value for name in REGULARITY_BOUNDS if (value := getattr(self, name))}
        same = {name: getattr(self, name) for name in _SHARED}
        same |= {name: same[name] or None for name in ("max_error", "time_limit")}  # 0: no limit
        same |= self.rows() | {"cross_validate": _FOLDS[self.cross_validate]}
        return Options.checked(**same, attributes=attributes, regularity=bounds or None)

    def rows(self) -> dict[str, Any]:
        """The options that settle which rows take part, and which of them are held out."""
        by = {"group": self.group_by, "time": self.time_by}
        if by.get(self.split, "") is None:
            raise ClrError(f"Choose the column that gives each row's {self.split}.")
        share = 0.0 if self.split == "none" else self.holdout
        chosen = {f"{way}_by": name if self.split == way else None for way, name in by.items()}
        chosen |= {"weights": self.weights, "where": self.where.strip() or None}
        return {"holdout": share, "random_state": self.random_state, **chosen}

    @property
    def is_capped(self) -> bool:
        """Whether a run would have to choose among the predictors."""
        return len(self.predictors) > (self.max_predictors or len(self.predictors))

    @property
    def is_complete(self) -> bool:
        try:
            self.options()
        except ClrError:
            return False
        return True

    def _attributes(self, column: str) -> list[str | Condition]:
        if column not in self.edited:
            return [column]
        return [switch.condition for switch in self.edited[column] if switch.on]


_SHARED = {each.name for each in fields(Settings)} & {each.name for each in fields(Options)}


def label_of(mention: Mention) -> str:
    """An option as the form names it."""
    if mention.option not in OPTIONS:
        return str(mention)
    label = f"“{OPTIONS[mention.option].label}”"
    return label if mention.value is None else f"{label} = {mention.value}"


def suggested(dataset: Dataset) -> Settings:
    """A sample's own settings. For any other table the visitor must name the target."""
    if dataset.sample is None:
        return Settings()
    options = Options.checked(**{"solver": "both"} | dataset.sample.settings)
    return from_options(dataset.sample.target, options)


def settings_of(analysis: Analysis) -> Settings:
    return from_options(analysis.setup.design.target.name, analysis.options)


def from_options(target: str, options: Options) -> Settings:
    items = options.attributes or ()
    own = [item for item in items if isinstance(item, Condition)]
    split = "group" if options.group_by else "time" if options.time_by else "random"
    given: dict[str, Any] = {name: getattr(options, name) for name in _SHARED}
    given.update(options.regularity or {}, holdout=options.holdout or Options.holdout)
    where = options.where
    given["where"] = where.to_text() if isinstance(where, Rule) else where or ""
    given["cross_validate"] = next(k for k, v in _FOLDS.items() if v is options.cross_validate)
    return Settings(
        **given,
        target=target,
        columns=tuple(dict.fromkeys(i.column if isinstance(i, Condition) else i for i in items)),
        edited={c.column: tuple(Switch(o) for o in own if o.column == c.column) for c in own},
        split=split if options.holdout else "none",
    )
