"""Format version 1, as release 0.1.0 wrote it. Users hold such files, so this never changes."""

from __future__ import annotations

from typing import Any, Literal

from msgspec import Struct
from numpy import ndarray

from clr.export.saved.values import Number


class Date(Struct):
    date: str


class Condition(Struct):
    column: str
    op: Literal["<=", "<", ">", ">=", "==", "!=", "missing", "present"]
    value: bool | float | str | Date | None


Term = tuple[Condition, ...]
Rule = tuple[Term, ...]


class Options(Struct):
    predictors: tuple[str, ...] | None
    attributes: tuple[str | Condition, ...] | None
    terms: tuple[Term, ...] | None
    min_coverage: float
    term_width: int
    max_terms: int
    solver: Literal["search", "sos", "both"]
    objective: Literal["error", "fit", "gain"]
    max_error: float | None
    sos_level: Literal["auto", 1, 2, 3]
    regularity: dict[str, float] | None
    polish: bool
    time_limit: float | None
    random_state: int


class Holdout(Struct):
    share: float
    group_by: str | None
    time_by: str | None


class Scaling(Struct):
    target: str
    predictors: tuple[str, ...]
    mean: ndarray
    scale: ndarray


class ColumnInfo(Struct):
    name: str
    kind: Literal["number", "flag", "date", "category"]
    levels: tuple[str, ...]


class Model(Struct):
    target: str
    predictors: tuple[str, ...]
    intercept: Number
    coef: ndarray


class Step(Struct):
    term: Term
    rows: int
    new_rows: int
    coverage: Number
    error: Number
    term_error: Number
    covariance: ndarray
    projection: ndarray


class TermTable(Struct):
    terms: tuple[Term, ...]
    rows: ndarray
    total_rows: int


class Rounding(Struct):
    term: Term
    weight: Number
    draws: int
    raw_model: Model
    raw_rule: Rule
    raw_error: Number


class Estimate(Struct):
    value: Number
    low: Number
    high: Number


class Evidence(Struct):
    held_out: bool
    rows: int
    rows_inside: int
    units_inside: int
    coverage: Estimate
    error: Estimate
    overall_error_inside: Estimate
    mean_error: Estimate
    r2: Estimate
    overall_error: Estimate
    overall_r2: Estimate
    spread: Estimate
    p_value: Number
    gain_p_value: Number


class Verdict(Struct):
    kind: Literal["own", "quieter", "constant", "chance", "too few", "unchecked"]
    sentence: str
    advice: str


class Coefficient(Struct):
    predictor: str | None
    determined: bool
    inside: Estimate
    outside: Estimate
    overall: Estimate


class Reach(Struct):
    margin: Number
    lowest: ndarray
    highest: ndarray


class Finding(Struct):
    solver: Literal["search", "sos", "user"]
    rule: Rule
    model: Model
    rows: int
    coverage: Number
    error: Number
    score: Number
    projection: ndarray
    steps: tuple[Step, ...]
    overlaps: ndarray
    term_table: int
    term_losses: ndarray
    loss_limit: Number
    rounding: Rounding | None
    objective: Literal["error", "fit", "gain"]
    evidence: Evidence
    verdict: Verdict
    exploratory: bool
    warnings: tuple[str, ...]
    overall: Model
    estimates: tuple[Coefficient, ...]
    reach_inside: Reach
    reach_outside: Reach
    earlier: tuple[Rule, ...]


class WeightedTerm(Struct):
    term: Term
    rows: int
    weight: Number
    admitted: bool
    rank: int
    mean_noise: Number
    hypercontractivity: Number
    variance_bound: Number
    second_moment: Number
    fourth_moment: Number


class Relaxation(Struct):
    level: int
    status: Literal["converged", "stopped early", "infeasible"]
    iterations: int
    seconds: Number
    max_error: Number
    family_size: int
    terms: tuple[WeightedTerm, ...]


class Column(Struct, omit_defaults=True):
    """One column. Its `type` says what `values` must be, and which of the last keys apply."""

    name: str | None
    dtype: str
    type: Literal["number", "integer", "flag", "text", "mixed", "time", "category"]
    values: list[Any]
    unit: str | None = None
    zone: str | None = None
    levels: Column | None = None
    ordered: bool | None = None


class Rows(Struct):
    columns: tuple[Column, ...]
    index: tuple[Column, ...]
    held_out: ndarray
    units: ndarray


class Analysis(Struct):
    options: Options
    holdout: Holdout
    scaling: Scaling
    columns: tuple[ColumnInfo, ...]
    rows_given: int
    rows_searched: int
    rows_held_out: int
    candidates: tuple[Finding, ...]
    cross_validation: Evidence | None
    relaxation: Relaxation | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    data: Rows | None


class Document(Struct):
    format: str
    version: int
    analysis: Analysis
    term_tables: tuple[TermTable, ...]
