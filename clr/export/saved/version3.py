"""Format version 3, which this release writes. What it does not restate is as in version 2.

Once it is released it is frozen: a new field then needs a version of its own, and a step in
`migration.py`.
"""

from __future__ import annotations

from typing import Any, Literal

from msgspec import Struct
from numpy import ndarray

from clr.export.saved import version1, version2
from clr.export.saved.values import Number
from clr.export.saved.version2 import Objective, Rule


class Spec(Struct):
    """The question that was asked. A step's `kind` says what other keys it has."""

    target: str
    options: version2.Options
    steps: tuple[dict[str, Any], ...]
    rule: Rule | None
    earlier: tuple[Rule, ...]
    exploratory: bool


class Action(Struct):
    target: str | None = None
    predictors: tuple[str, ...] | None = None
    objective: Objective | None = None
    rows: tuple[int, ...] = ()
    leave_out: tuple[str, ...] = ()


class Note(Struct):
    """A note with its sentence, so that it reads the same in a release that rewords it."""

    code: str
    wording: str
    columns: tuple[str, ...] = ()
    figures: dict[str, Any] = {}
    action: Action | None = None


class Conclusion(Struct):
    kind: Literal["own", "quieter", "constant", "chance", "too few", "unchecked"]
    reason: Literal["slopes", "level", "curve", "scale", "outliers", "noise"] | None
    advice: tuple[Note, ...]
    wording: str


class Slope(Struct):
    predictor: str
    inside: version1.Estimate
    outside: version1.Estimate
    difference: version1.Estimate
    pooled: version1.Estimate
    effect_size: Number
    two_valued: bool


class Comparison(Struct):
    slopes: tuple[Slope, ...]
    focus: int
    bands: tuple[version2.Band, ...]
    reversal: int | None
    height: version1.Estimate
    height_effect_size: Number
    effect_size: Number
    share: Number
    errors: tuple[Number, Number]
    sharp: bool
    steepness: Number
    shape: Literal["floor", "ceiling", "steepening", "flattening"] | None
    others: version2.Condition | None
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
    model: version2.Model
    score: Number
    projection: ndarray
    steps: tuple[version2.Step, ...]
    overlaps: ndarray
    term_table: int
    term_losses: ndarray
    loss_limit: Number
    rounding: version2.Rounding | None
    objective: Objective
    evidence: version1.Evidence
    searched: version1.Evidence
    is_difference: bool
    conclusion: Conclusion
    exploratory: bool
    coded_warnings: tuple[Note, ...]
    overall: version2.Model
    estimates: tuple[version1.Coefficient, ...]
    reach_inside: version2.Reach
    reach_outside: version2.Reach
    core: Rule | None = None
    comparison: Comparison | None = None


class Rows(version2.Rows):
    positions: ndarray


class Analysis(Struct):
    """An analysis, together with the fields of its `Setup` and the design of all its models."""

    spec: Spec
    design: version2.Design
    scaling: version2.Scaling
    columns: tuple[version2.ColumnInfo, ...]
    rows_given: int
    rows_searched: int
    rows_held_out: int
    candidates: tuple[Finding, ...]
    cross_validation: version1.Evidence | None
    relaxation: version2.Relaxation | None
    coded_notes: tuple[Note, ...]
    coded_warnings: tuple[Note, ...]
    data: Rows | None
    split_id: str | None = None
    sampled: bool = False


class Document(Struct):
    format: str
    version: int
    release: str
    analysis: Analysis
    term_tables: tuple[version2.TermTable, ...]
