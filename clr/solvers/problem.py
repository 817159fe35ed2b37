"""From a table and options to the arrays that the solvers work on."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from clr.data.table import AnyTable, Table
from clr.errors import ClrError
from clr.formatting import counted, sentences
from clr.model.design import Design
from clr.model.fitting import least_squares, shrunk_fit, unit_weights
from clr.model.linear import LinearModel, Scaling
from clr.model.moments import Moments
from clr.model.selection import check_rule_columns, rule_columns, select, weights_of
from clr.options import MAX_PREDICTORS, Options
from clr.rules.conditions import Condition
from clr.rules.dnf import Term
from clr.solvers import binning
from clr.solvers.attributes import Attributes

MIN_ROWS = 10
_PRUNING_ROWS = 4000  # inside a rule

# A term as solvers see it: the indices of its attributes, ascending. () holds for every row.
Indices = tuple[int, ...]
Terms = tuple[Indices, ...]  # a rule


class TooFewRows(ClrError):
    """A caller that has set rows aside adds where they went, with `accounting_for`."""


@contextmanager
def accounting_for(notes: Sequence[str] = (), held_out: int = 0) -> Iterator[None]:
    """If the rows prove too few, say where the others went."""
    try:
        yield
    except TooFewRows as error:
        held = f"Another {held_out:,} are held out to check the result." if held_out else ""
        raise TooFewRows(sentences(str(error), held, *notes)) from None


@dataclass(frozen=True, eq=False)
class Problem:
    """rows: (N, p) standardised ỹ = (1, y, z). min_rows: μN, the rows that a rule must cover.

    overall: (p,) the least-squares model u of the whole table.
    weights: (N,) positive with mean 1, or None. They weight every fit and loss, but not coverage.
    table: the rows with all their columns. units: (N,) labels; rows of one are not independent.
    sampled: the rows stand for a larger table, of which the caller has a note.
    """

    options: Options
    scaling: Scaling
    rows: np.ndarray
    attributes: Attributes
    min_rows: int
    overall: np.ndarray
    table: Table
    units: np.ndarray
    notes: tuple[str, ...] = ()
    weights: np.ndarray | None = None
    sampled: bool = False

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def width(self) -> int:
        """k. A caller's own terms are single attributes, and are not combined further."""
        return self.options.term_width if self.options.terms is None else 1

    @property
    def packed_size(self) -> int:
        """q, the numbers in a packed ỹỹᵀ."""
        return math.comb(self.rows.shape[1] + 1, 2)

    @cached_property
    def row_moments(self) -> Moments:
        """(N,) each row's own. This is large: take a `sample` of a large table first."""
        return Moments.of_each(self.rows, self.weights)

    @cached_property
    def pruning_sample(self) -> Problem:
        """Rows enough to judge a single condition."""
        return self.sample(_PRUNING_ROWS * len(self) // self.min_rows)

    @cached_property
    def overall_line(self) -> LinearModel:
        """The overall model in the table's units."""
        loss = np.average((self.rows @ self.overall) ** 2, weights=self.weights)
        return self.scaling.to_units(self.overall, math.sqrt(loss) * self.scaling.unit)

    def term(self, indices: Indices) -> Term:
        return Term(c for index in indices for c in self.attributes.items[index].conditions)

    def select(self, mask: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """The rows (n, p) and the weights (n,) where the mask (N,) holds."""
        weights = None if self.weights is None else self.weights[mask]
        return self.rows.compress(mask, axis=0), weights

    def moments(self, mask: np.ndarray) -> Moments:
        return Moments.of(*self.select(mask))

    def moments_where(self, terms: Iterable[Indices]) -> Moments:
        return self.moments(self.attributes.rule_mask(terms))

    def fit(self, terms: Iterable[Indices]) -> np.ndarray:
        """(p,) the final model u of the rows where any of the terms holds."""
        return shrunk_fit(*self.select(self.attributes.rule_mask(terms)))

    def sample(self, size: int) -> Problem:
        """The problem on at most `size` seeded rows. Smaller samples lie inside larger ones."""
        if size >= len(self):
            return self
        kept = np.sort(self._shuffled[:size])
        return replace(
            self,
            rows=self.rows[kept],
            attributes=self.attributes.take(kept),
            table=self.table.take(kept),
            units=self.units[kept],
            min_rows=math.ceil(self.min_rows * size / len(self)),
            weights=None if self.weights is None else unit_weights(size, self.weights[kept]),
        )

    @cached_property
    def _shuffled(self) -> np.ndarray:
        # Not the bare seed: callers often shuffle their rows with that very stream.
        return np.random.default_rng([self.options.random_state, 1]).permutation(len(self))


def prepare(table: AnyTable, target: str, options: Options) -> Problem:
    """The problem on all the table's usable rows, or an error that says why there is none."""
    table = Table.of(table)
    chosen = select(table, target, options)
    with accounting_for(chosen.on_rows):
        problem = pose(table.take(chosen.usable), chosen.design, chosen.options)
    return replace(problem, notes=chosen.on_rows + chosen.notes + problem.notes + chosen.on_columns)


def pose(
    table: Table, design: Design, options: Options, units: np.ndarray | None = None
) -> Problem:
    """The problem on a table without gaps in the design, under options that are spelt out."""
    check_rule_columns(design, rule_columns(options))
    scaling, rows = standardise(table, design)
    predictors, notes = design.labels, tuple[str, ...]()
    min_rows = rows_needed(rows, options.min_coverage)
    if min_rows > math.ceil(options.min_coverage * len(table)):
        notes += (
            f"Rules must cover at least {min_rows} rows, which is more than the coverage asked "
            f"for: a line through {counted(len(predictors), 'predictor')} fits fewer rows well by "
            "luck alone.",
        )
    attributes = build_attributes(table, options)
    if not attributes:
        raise ClrError(
            "No condition can be made: each column that the rule may use is constant, or has a "
            "different text in nearly every row. Choose other columns for the rule."
        )
    weights = weights_of(table, options)
    overall = least_squares(rows, weights)
    units = np.arange(len(table)) if units is None else units
    return Problem(
        options, scaling, rows, attributes, min_rows, overall, table, units, notes, weights
    )


def standardise(table: Table, design: Design) -> tuple[Scaling, np.ndarray]:
    """The scaling of a table without gaps, and its rows ỹ (N, p), if a line can be fitted."""
    values, predictors, target = design.values(table), design.labels, design.target.name
    if len(predictors) > MAX_PREDICTORS:
        widest = max(design.predictors, key=lambda each: len(each.labels))
        raise ClrError(
            f"The line would have {len(predictors)} coefficients, {len(widest.labels)} of them for "
            f"the levels of {widest.name!r}, and the limit is {MAX_PREDICTORS}. Merge levels, or "
            "leave a predictor out."
        )
    if len(values) < (fewest := max(MIN_ROWS, len(predictors) + 3)):
        raise TooFewRows(
            f"Too few rows: {len(values)} to fit on, and a line through "
            f"{counted(len(predictors), 'predictor')} needs at least {fewest}. Add rows or choose "
            "fewer predictors."
        )
    sizes = np.ptp(values, axis=0)
    if sizes[-1] == 0:
        raise ClrError(
            f"The target {target!r} is constant: it is {values[0, -1]:g} in every row, so there "
            "is nothing to predict. Choose another target."
        )
    for name, size in zip([*predictors, target], sizes, strict=True):
        if size and not 1e-100 < size < 1e100:
            raise ClrError(
                f"Column {name!r} spans {size:.0e}, which is too extreme to compute with. Change "
                "its unit, or empty any cell that is a code for a missing value."
            )
    scaling = Scaling.of(design, values)
    return scaling, scaling.rows(values)


def rows_needed(rows: np.ndarray, share: float) -> int:
    """μN for the rows (N, p), raised to two rows a coefficient."""
    min_rows = math.ceil(share * len(rows) - 1e-9)
    min_rows += min_rows / len(rows) < share
    return min(len(rows), max(min_rows, 2 * (rows.shape[1] - 1)))


def build_attributes(table: Table, options: Options) -> Attributes:
    if options.terms is not None:
        binned = [binning.bin_term(table, term.conditions) for term in options.terms]
    else:
        binned = [_binned(table, item, options) for item in options.attributes or ()]
    return Attributes.of(binned, len(table))


def _binned(table: Table, item: str | Condition, options: Options) -> binning.Binned:
    if isinstance(item, Condition):
        return binning.bin_condition(table, item)
    measured = item in (options.predictors or ())
    return binning.without_slivers(binning.bin_column(table[item], measured))
