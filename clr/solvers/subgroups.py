"""One column's effect in each level or band of each attribute, as a trial report lists it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from scipy import special

from clr.data.table import Column, Table
from clr.inference.effects import EffectModel, GroupEffects
from clr.inference.intervals import LEAST_FREEDOM
from clr.inference.residuals import effect_model
from clr.model.design import FEWEST_ROWS
from clr.records.effect import Effect
from clr.records.setup import Setup
from clr.rules.conditions import Condition, show_bound
from clr.rules.dnf import Term
from clr.solvers.binning import Gap, bin_column, roundest_cut

_MOST_LEVELS = 30  # of a category; the time of a fit grows with the square of their number
_RARE, _NEVER_RARE = 0.01, 50  # a level below this share is pooled, unless it has so many rows
_MOST_VALUES = 6  # a number with no more values than this is listed value by value
_ROWS_FOR_QUARTILES = 200  # a smaller table is cut at its medians alone
_LEEWAY = 0.06  # the share of the rows by which a cut may move to reach a rounder number
# A sandwich variance cannot see the noise in a row that is fitted exactly. So an effect is given
# only where each of the values that it compares occurs in so many clusters.
_FEWEST_CLUSTERS = 3
_ROUNDING = 1e-9  # a standardised difference below this is what rounding leaves of an exact fit
# Rows times levels, which take about ten seconds to fit. Beyond that a sample of the rows is used,
# but never one that is smaller than the search's.
_MOST_WORK, _SMALLEST_SAMPLE = 20_000_000, 40_000


class Level(NamedTuple):
    """A level or band of an attribute, with its rows in the whole table.

    name: short, to stand under the attribute's. effects: as in `OverallEffect.adjusted`.
    """

    name: str
    rule: Term
    rows: int
    effects: tuple[Effect, ...]


class Breakdown(NamedTuple):
    """An attribute's levels, among which every row is in exactly one.

    p_value: for one effect in all of them. corrected: the same, by Bonferroni's method for the
        number of attributes that could be tested.
    rows_used: how many of the table's rows the effects were estimated on.
    """

    attribute: str
    levels: tuple[Level, ...]
    p_value: float
    corrected: float
    rows_used: int


_KNOWN: WeakKeyDictionary[Setup, tuple[Breakdown, ...]] = WeakKeyDictionary()


def breakdowns(setup: Setup) -> tuple[Breakdown, ...]:
    """Return the effect by each attribute that divides the rows. It is worked out only once."""
    if setup in _KNOWN:
        return _KNOWN[setup]
    table = setup.require_rows().typed
    divisions = {name: levels for name, levels in _divisions(setup) if len(levels) > 1}
    room = _MOST_WORK // max(sum(map(len, divisions.values())), 1)
    model = effect_model(setup, max(room, _SMALLEST_SAMPLE))[0]
    found = [_breakdown(name, levels, model, table) for name, levels in divisions.items()]
    tests = sum(math.isfinite(each.p_value) for each in found)
    _KNOWN[setup] = tuple(
        each._replace(corrected=float(np.minimum(each.p_value * tests, 1))) for each in found
    )
    return _KNOWN[setup]


def _divisions(setup: Setup) -> Iterator[tuple[str, dict[Term, str]]]:
    """Yield each attribute with the rule and the name of each of its levels that has rows."""
    table, options = setup.require_rows().typed, setup.options
    in_terms = (each.column for term in options.terms or () for each in term.conditions)
    only_terms = options.terms is not None and setup.spec.rule is None
    for attribute in dict.fromkeys(in_terms if only_terms else options.attributes or ()):
        if isinstance(attribute, Condition):
            column = table[attribute.column]
            levels = {Term([each]): str(each) for each in (attribute, attribute.negated())}
        else:
            column = table[attribute]
            levels = _levels(table, column, attribute in (options.predictors or ()))
        if column.name not in setup.design.predictors[0].columns:
            levels[Term([Condition(column.name, "missing")])] = "missing"
            yield str(attribute), {t: name for t, name in levels.items() if t.covers(table).any()}


def _levels(table: Table, column: Column, measured: bool) -> dict[Term, str]:
    """Return rules that divide a column's values among them, each with its name."""
    binned = [(each.conditions[0], each.depth) for each in bin_column(column, measured).attributes]
    cuts = [(each, depth) for each, depth in binned if each.op not in ("missing", "present")][::2]
    if any(each.op in ("<=", "in") for each, _ in cuts):
        if column.distinct > _MOST_VALUES or column.kind in ("date", "duration"):
            deepest = int(len(column) >= _ROWS_FOR_QUARTILES)
            return _bands(table, [_rounder(c, column) for c, depth in cuts if depth <= deepest])
        values = column.order or np.unique(column.numbers[~column.missing]).tolist()
        named = [Condition(column.name, "==", value) for value in values]
    else:
        named = [each for each, _ in binned if each.op == "=="]
        named = named if column.kind == "category" else sorted(named, key=lambda c: c.value or 0)
    rows = {each: int(each.covers(table).sum()) for each in named}
    common = sorted(named, key=lambda each: -rows[each])[:_MOST_LEVELS]
    fewest = np.clip(_RARE * len(column), FEWEST_ROWS, _NEVER_RARE)
    kept = [each for each in named if each in common and rows[each] >= fewest]
    kept = named if len(kept) + 1 >= len(named) >= column.distinct else kept
    others = [each.negated() for each in kept] or [Condition(column.name, "present")]
    if kept and column.kind == "category":
        others = [Condition(column.name, "not in", tuple(each.levels[0] for each in kept))]
    levels = {Term([each]): show_bound(each.value) for each in kept}
    return levels | {Term(others): "other values" if kept else "not missing"}


def _rounder(cut: Condition, column: Column) -> Condition:
    """Return a cut in a number at the roundest value that leaves about as many rows below it."""
    if not isinstance(cut.value, float):
        return cut
    values = column.numbers[~column.missing]
    shares = (np.mean(values <= cut.value) + np.array([-_LEEWAY, _LEEWAY])).clip(0, 1)
    below, above = np.quantile(values, shares, method="lower").tolist()
    return replace(cut, value=roundest_cut(Gap(below, above, 0))) if below < above else cut


def _bands(table: Table, cuts: list[Condition]) -> dict[Term, str]:
    """Return the bands between ascending cuts, less any cut that would leave too few rows."""
    present = int((~table[cuts[0].column].missing).sum())
    bands, above, taken = [], list[Condition](), 0
    for cut in cuts:
        below = int(cut.covers(table).sum())
        if min(below - taken, present - below) >= FEWEST_ROWS:
            bands.append(Term([*above, cut]))
            above, taken = [cut.negated()], below
    bands.append(Term(above or [Condition(cuts[0].column, "present")]))
    return {band: _band_name(band, table) for band in bands}


def _band_name(band: Term, table: Table) -> str:
    """Return a band's name: "≤ 30", "> 0.5 to 1", "31 to 40" for whole numbers, or one value."""
    only, *upper = band.conditions
    if isinstance(only.value, float):
        values = table[only.column].numbers[band.covers(table)]
        if not np.ptp(values) or (upper and (values == values.round()).all()):
            ends = dict.fromkeys([float(values.min()), float(values.max())])
            return " to ".join(map(show_bound, ends))
    if upper:
        return f"> {show_bound(only.value)} to {show_bound(upper[0].value)}"
    if len(only.levels) > 1:
        return f"{only.levels[0]} to {only.levels[-1]}"
    return str(only).removeprefix(f"{only.column} ").removeprefix("is ")


def _breakdown(name: str, levels: dict[Term, str], model: EffectModel, table: Table) -> Breakdown:
    masks = np.array([term.covers(model.sample.table) for term in levels])
    fitted, found = model.in_groups(masks), []
    shown = np.array([any(_enough(model, mask)) for mask in masks])
    if fitted.separated and shown.any() and not shown.all():
        # A level that shows no effect must not draw the others' towards 0, as Firth's fit would.
        kept = masks[shown].any(axis=0)
        fitted = model.on(model.sample.take(kept)).in_groups(masks[:, kept])
    for group, (term, level) in enumerate(levels.items()):
        effects = tuple(
            each if enough and math.isfinite(each.low) else Effect(predictor=each.predictor)
            for each, enough in zip(
                fitted.effects(group), _enough(model, masks[group]), strict=True
            )
        )
        found.append(Level(level, term, int(term.covers(table).sum()), effects))
    known = np.array([[math.isfinite(each.value) for each in level.effects] for level in found])
    return Breakdown(name, tuple(found), _interaction(fitted, known), math.nan, len(model.sample))


def _enough(model: EffectModel, mask: np.ndarray) -> list[bool]:
    """Return for each of the k columns in question whether these rows can show its effect."""
    sample, k = model.sample, len(model.variable.labels)
    values, target = sample.values[mask, :k].T, sample.values[mask, -1]
    if not mask.any() or not (sample.design.family.is_linear or np.ptp(target)):
        return [False] * k
    clusters, lowest = sample.clusters[mask], values.min(axis=1, keepdims=True)
    compared = [~values.any(axis=0) if k > 1 else values[0] < values[0].max(), *(values > lowest)]
    base, *enough = (len(pd.unique(clusters[rows])) >= _FEWEST_CLUSTERS for rows in compared)
    return [base and each for each in enough]


def _interaction(fitted: GroupEffects, known: np.ndarray) -> float:
    """Return the p-value of Wald's test that each effect is the same wherever it is known (g, k).

    The sandwich variance is itself uncertain, so the statistic is referred to Hotelling's T², with
    degrees of freedom as Satterthwaite's method gives them (Pustejovsky and Tipton's test).
    """
    values, roots = [], []
    for place, groups in enumerate(map(np.flatnonzero, known.T)):
        for group in groups[1:]:
            values.append(fitted.values[group, place] - fitted.values[groups[0], place])
            roots.append(fitted.roots[group, place] - fitted.roots[groups[0], place])
    if not (q := len(values)):
        return math.nan
    if known.shape == (2, 1):
        return fitted.difference(0)[1]
    root, scaling = np.array(roots), fitted.model.sample.scaling
    if np.abs(values).max() * scaling.scale[0] <= _ROUNDING * scaling.unit:
        return 1.0
    sizes, axes = np.linalg.eigh(root @ root.T)
    if sizes[0] <= 1e-12 * sizes[-1]:  # fewer clusters than differences, or no noise at all
        return math.nan
    whitening = (axes / np.sqrt(sizes)).T
    statistic = float(np.sum((whitening @ values) ** 2))
    freedom = q * (q + 2) / float(np.sum(np.sum((whitening @ root) ** 2, axis=0) ** 2))
    freedom = min(max(freedom, LEAST_FREEDOM), root.shape[1] - 1)
    left = max(freedom - q + 1, 1)
    return float(special.fdtrc(q, left, statistic * left / (q * (left + q - 1))))
