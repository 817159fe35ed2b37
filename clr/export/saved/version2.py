"""Format version 2, which never changes. What it does not restate is as in version 1."""

# A subclass here is a later layout, not a stand-in for its base, so it may give a field a new type.
# mypy: disable-error-code="assignment"

from __future__ import annotations

from typing import Literal

from msgspec import Struct
from numpy import ndarray

from clr.export.saved import version1
from clr.export.saved.values import Number


class Time(Struct):
    """A date or a duration."""

    date: str | None = None
    microseconds: int | None = None


class Condition(version1.Condition):
    op: Literal["<=", "<", ">", ">=", "==", "!=", "in", "not in", "missing", "present"]
    value: bool | float | str | tuple[str, ...] | Time | None
    order: tuple[str, ...] = ()


Term = tuple[Condition, ...]
Rule = tuple[Term, ...]
Objective = Literal["error", "fit", "gain", "difference"]


class Options(version1.Options):
    attributes: tuple[str | Condition, ...] | None
    terms: tuple[Term, ...] | None
    holdout: float
    group_by: str | None
    time_by: str | None
    objective: Objective | Literal["auto"]
    cross_validate: bool | None = None
    max_predictors: int | None = None
    weights: str | None = None
    where: Rule | None = None


class Contrasts(Struct):
    reference: str
    levels: tuple[str, ...]
    pooled: bool


class Variable(Struct):
    name: str
    inputs: tuple[str, ...] = ()
    dates: tuple[str, ...] = ()
    durations: tuple[str, ...] = ()
    unit: Literal["seconds", "minutes", "hours", "days", "years"] | None = None
    origin: version1.Date | None = None
    contrasts: Contrasts | None = None


class Design(Struct):
    target: Variable
    predictors: tuple[Variable, ...]


class Scaling(Struct):
    mean: ndarray
    scale: ndarray


class ColumnInfo(version1.ColumnInfo):
    kind: Literal["number", "flag", "date", "duration", "category"]
    zone: str | None = None
    tick: Literal["s", "ms", "us", "ns"] = "s"
    needs_double: bool = False


class Model(Struct):
    intercept: Number
    coef: ndarray
    tolerances: tuple[float, ...] = ()


class Reach(version1.Reach):
    without_reference: tuple[str, ...] = ()


class Step(version1.Step):
    term: Term


class TermTable(version1.TermTable):
    terms: tuple[Term, ...]


class Rounding(version1.Rounding):
    term: Term
    raw_model: Model
    raw_rule: Rule


class Cure(Struct):
    label: str
    target: str | None
    predictors: tuple[str, ...] | None
    objective: Objective | None
    rows: tuple[int, ...]


class Verdict(version1.Verdict):
    reason: Literal["slopes", "level", "curve", "scale", "outliers", "noise"] | None = None
    cures: tuple[Cure, ...] = ()


class Slope(Struct):
    predictor: str
    inside: version1.Estimate
    outside: version1.Estimate
    difference: version1.Estimate
    pooled: version1.Estimate
    worth: Number
    two_valued: bool


class Band(Struct):
    x: ndarray
    y: ndarray
    margin: ndarray


class Comparison(Struct):
    slopes: tuple[Slope, ...]
    focus: int
    bands: tuple[Band, ...]
    reversal: int | None
    height: version1.Estimate
    height_worth: Number
    worth: Number
    share: Number
    errors: tuple[Number, Number]
    sharp: bool
    steepness: Number
    shape: Literal["floor", "ceiling", "steepening", "flattening"] | None
    others: Condition | None
    adjusted_for: tuple[str, ...]
    grouped_by: str | None
    rows: int
    rows_available: int
    held_out: bool
    widened: bool
    far_rows: tuple[int, ...]


class Finding(Struct):
    """A finding, together with the fields of its `Workings`."""

    solver: Literal["search", "sos", "user"]
    rule: Rule
    model: Model
    score: Number
    projection: ndarray
    steps: tuple[Step, ...]
    overlaps: ndarray
    term_table: int
    term_losses: ndarray
    loss_limit: Number
    rounding: Rounding | None
    objective: Objective
    evidence: version1.Evidence
    searched: version1.Evidence
    verdict: Verdict
    exploratory: bool
    warnings: tuple[str, ...]
    overall: Model
    estimates: tuple[version1.Coefficient, ...]
    reach_inside: Reach
    reach_outside: Reach
    earlier: tuple[Rule, ...]
    core: Rule | None = None
    comparison: Comparison | None = None


class WeightedTerm(version1.WeightedTerm):
    term: Term


class Relaxation(version1.Relaxation):
    terms: tuple[WeightedTerm, ...]


class Column(version1.Column):
    type: Literal[
        "number", "integer", "flag", "text", "mixed", "time", "duration", "period", "category"
    ]
    levels: Column | None = None


class Rows(version1.Rows):
    columns: tuple[Column, ...]
    index: tuple[Column, ...]


class Analysis(Struct):
    """An analysis, together with the fields of its `Setup` and the design of all its models."""

    options: Options
    design: Design
    scaling: Scaling
    columns: tuple[ColumnInfo, ...]
    rows_given: int
    rows_searched: int
    rows_held_out: int
    candidates: tuple[Finding, ...]
    cross_validation: version1.Evidence | None
    relaxation: Relaxation | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    data: Rows | None
    split_id: str | None = None
    sampled: bool = False


class Document(Struct):
    format: str
    version: int
    release: str
    analysis: Analysis
    term_tables: tuple[TermTable, ...]
