"""Split an engine's rows by hashing, and sum their products under each rule in one pass.

A hash gives the same split for a seed, whatever the order of the rows.
"""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import ibis
import numpy as np
from ibis import ir

from clr.engine import translation
from clr.engine.running import fetch
from clr.engine.translation import all_of, any_of, balanced, holds, real
from clr.errors import ClrError
from clr.options import Options
from clr.prepare.rows import LargeTable
from clr.prepare.sample import Sample
from clr.prepare.tally import BLOCKS, Tally
from clr.progress import Clock
from clr.rules.dnf import Rule
from clr.spec import Spec

PRIME = 2**31 - 1  # hashes lie below it, so the product of two fits in 64 bits
_MOST_HASHED = 40  # columns, each of which every pass must read
_BITS = 30  # so many rules share one integer column of the grouping key, with a bit each
_BAD_WEIGHT = -2  # the block of rows whose weight is negative or missing


def wanted(table: ibis.Table, options: Options) -> ir.BooleanValue:
    """Return where the filter holds and the weight is not 0."""
    tests = [holds(table, options.where)] if options.where else []
    if options.weights is not None:
        tests.append((translation.numbers(table, options.weights) != 0).fill_null(True))
    return all_of(tests)


def prepared(table: ibis.Table, spec: Spec) -> ibis.Table:
    """Return the table without its codes for gaps, and without the rows of earlier subgroups."""
    table, earlier = translation.without_codes(table, spec.gap_codes), spec.earlier
    return table.filter(all_of(~holds(table, rule) for rule in earlier)) if earlier else table


def hashed(table: ibis.Table, columns: Sequence[str], seed: int, stream: int) -> ir.Value:
    """Return a whole number below `PRIME`, which rows share if they agree in these columns.

    stream: tells apart the hashes of one seed, such as those of the split and of the sample.
    """
    parts = [table[name] for name in columns]
    if table.get_backend().name in ("duckdb", "pyspark"):  # which hash many columns in one go
        parts = [ibis.struct({f"c{place}": each for place, each in enumerate(parts)})]
    factors = np.random.default_rng([seed, 9]).integers(1, 2**20, len(parts)).tolist()
    wide = ibis.literal(str(PRIME)).cast("int64")  # Spark's hashes have 32 bits, and would overflow
    hashes = ((each.hash() % wide).abs().fill_null(0) for each in parts)
    whole = balanced(operator.add, [h * f for h, f in zip(hashes, factors, strict=True)]) % PRIME
    factor, shift = np.random.default_rng([seed, 10, stream]).integers(1, PRIME, 2).tolist()
    return (whole * factor + shift) % PRIME


def row_columns(table: ibis.Table, target: Sequence[str]) -> tuple[str, ...]:
    """Return the columns that identify a row. Predictors play no part, so runs share a split."""
    return tuple(sorted({*target, *sorted(table.columns)[:_MOST_HASHED]}))


@dataclass(frozen=True)
class EngineSplit:
    """Which of an engine's rows are held out: those whose position is at least the first cut.

    columns: those that identify a row.
    cuts: none if no row is held out. In a split by time, each cut starts a block.
    """

    options: Options
    columns: tuple[str, ...]
    cuts: tuple[float, ...] = ()

    def position(self, table: ibis.Table) -> ir.Value:
        """Return each row's time, or else the hash of its group or of the row itself."""
        if (name := self.options.time_by) is None:
            columns = self.options.split_by or self.columns
            return hashed(table, columns, self.options.random_state, stream=0)
        is_number = name in table.columns and table[name].type().is_numeric()
        return (translation.numbers if is_number else translation.seconds)(table, name)

    def block(self, table: ibis.Table, groups: str | None) -> ir.Value:
        """Return each row's block in a `Tally`. Rows that share a value of `groups` share one."""
        if not self.cuts:
            # It is tied to a column, so that the query does not group by a constant.
            return ibis.literal(-1, "int64") + 0 * table[self.columns[0]].isnull().cast("int64")
        position = self.position(table)
        if self.options.time_by is None:
            cluster = position
            if groups is not None:
                of_group = hashed(table, [groups], self.options.random_state, stream=0)
                cluster = table[groups].isnull().ifelse(position, of_group)
            return (position >= int(self.cuts[0])).ifelse(cluster % BLOCKS, -1)
        passed = [(position >= real(cut)).fill_null(False).cast("int64") for cut in self.cuts]
        return balanced(operator.add, passed) - 1

    def fitted(self, positions: np.ndarray) -> EngineSplit:
        """Return the split with cuts fitted to a sample's positions. Missing times are earliest."""
        options, ordered = self.options, np.sort(np.nan_to_num(positions, nan=-np.inf))
        starts = np.flatnonzero(ordered[1:] > ordered[:-1]) + 1
        if not (options.holdout and len(starts)):
            return self
        first = starts[np.argmin(abs(starts - (1 - options.holdout) * len(ordered)))]
        cuts = ordered[np.linspace(first, len(ordered), BLOCKS, endpoint=False).astype(int)]
        if not options.split_by:
            cuts = np.array([round((1 - options.holdout) * PRIME)])
        kept = np.unique(cuts) if options.time_by else cuts[:1]
        return EngineSplit(options, self.columns, tuple(kept.tolist()))


@dataclass(frozen=True, eq=False)
class InEngine:
    """The `RowSource` of a table in an engine.

    table: as it was given, before the steps of `spec`.
    searchable: the same table, in the form in which the pipeline can search it again.
    unit_weight: the sample's mean weight, by which all weights are divided.
    """

    table: ibis.Table
    searchable: LargeTable
    spec: Spec
    split: EngineSplit
    unit_weight: float

    def without(self, rule: Rule) -> InEngine:
        return replace(self, spec=replace(self.spec, earlier=(*self.spec.earlier, rule)))

    def tally(
        self, rules: Sequence[Rule], parts: Sequence[Rule], sample: Sample, clock: Clock
    ) -> Tally:
        rows, d = self._rows(rules, parts, sample), len(sample.scaling.predictors)
        is_weighted = self.spec.options.weights is not None
        keys = [name for name in rows.columns if name.startswith("k")]
        values = [rows[f"v{place}"] for place in range(d + 1)]
        weighted = [rows.w * each for each in values] if is_weighted else values
        # In the order of a packed ỹỹᵀ, whose first entry is 1.
        sums = [rows.w.sum() if is_weighted else rows.count()]
        sums += [each.sum() for each in weighted]
        sums += [(weighted[i] * values[j]).sum() for i in range(d + 1) for j in range(i, d + 1)]
        ranges = [v.min() for v in values[:-1]] + [v.max() for v in values[:-1]]
        named = {f"s{place}": each for place, each in enumerate([*sums, rows.count(), *ranges])}
        query = rows.aggregate(by=["block", *keys], **named)
        cells = fetch(query, clock, "Counting on all the rows")
        cells = cells.sort_by([(name, "ascending") for name in ("block", *keys)])
        block = cells["block"].to_numpy().astype(int)
        found = np.array([cells[name].to_numpy() for name in named], float).T
        if bad := int(found[block == _BAD_WEIGHT, len(sums)].sum()):
            raise ClrError(
                f"The weight {self.spec.options.weights!r} is negative or missing in {bad:,} of "
                "the rows. Give every row a weight of 0 or more; 0 leaves it out."
            )
        if not np.isfinite(found).all():
            raise ClrError(
                "Some row holds a number too large to square. Leave such rows out with a filter."
            )
        bits = [(cells[key].to_numpy()[:, None] >> np.arange(_BITS)) & 1 for key in keys]
        every = (*rules, *parts)
        ends = np.split(found, [len(sums) + 1, len(sums) + 1 + d], axis=1)
        return Tally(every, block, np.hstack(bits)[:, : len(every)] > 0, *ends)

    def _rows(self, rules: Sequence[Rule], parts: Sequence[Rule], sample: Sample) -> ibis.Table:
        """Return the usable rows with their block, weight (w), values (v…) and rules (k…).

        The values are standardised before they are multiplied, so a large mean costs no digits.
        """
        table, scaling, design = prepared(self.table, self.spec), sample.scaling, sample.design
        table = table.filter(wanted(table, self.spec.options))
        raw = translation.values(table, *design.predictors, design.target)
        triples = enumerate(zip(raw, scaling.mean, scaling.scale, strict=True))
        columns = {f"v{at}": (v - real(mean)) * real(1 / scale) for at, (v, mean, scale) in triples}
        terms = dict.fromkeys(term for rule in (*rules, *parts) for term in rule.terms)
        names = {term: f"t{place}" for place, term in enumerate(terms)}
        columns |= {name: holds(table, term) for term, name in names.items()}
        columns["block"] = self.split.block(table, sample.evident_groups)
        if self.spec.options.weights is not None:
            weight = translation.numbers(table, self.spec.options.weights) / real(self.unit_weight)
            columns["w"] = weight
            columns["block"] = (weight > 0).fill_null(False).ifelse(columns["block"], _BAD_WEIGHT)
        rows = table.select(**columns)
        rows = rows.filter(all_of(rows[f"v{at}"].notnull() for at in range(len(raw))))
        tests = [any_of(rows[names[t]] for t in r.terms) for r in (*rules, *parts)]
        tests[len(rules) :] = [each & (rows.block < 0) for each in tests[len(rules) :]]
        keys = {
            f"k{start}": balanced(
                operator.add,
                [t.cast("int64") * 2**bit for bit, t in enumerate(tests[start : start + _BITS])],
            )
            for start in range(0, len(tests), _BITS)
        }
        return rows.mutate(**keys)

    def reopened(self) -> LargeTable:
        return self.searchable

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as None, since a connection cannot leave its process. A `Link` to files can."""
        return type(None), ()
