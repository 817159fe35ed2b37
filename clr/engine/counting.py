"""An engine's table as a row source: the sums of all products, by rule, in one pass."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import ibis
import numpy as np

from clr.engine import translation
from clr.engine.running import fetch
from clr.engine.splitting import EngineSplit
from clr.engine.translation import all_of, any_of, balanced, holds, real
from clr.errors import ClrError
from clr.options import Options
from clr.prepare.rows import LargeTable
from clr.prepare.sample import Sample
from clr.prepare.tally import Tally
from clr.progress import Clock
from clr.rules.dnf import Rule
from clr.spec import Spec

_BITS = 30  # rules in one column of the key
_BAD_WEIGHT = -2  # as a block


def wanted(table: ibis.Table, options: Options) -> ibis.ir.BooleanValue:
    """Where the filter holds and the weight is not 0."""
    tests = [holds(table, options.where)] if options.where else []
    if options.weights is not None:
        tests.append((translation.numbers(table, options.weights) != 0).fill_null(True))
    return all_of(tests)


def prepared(table: ibis.Table, spec: Spec) -> ibis.Table:
    """Return the table without its codes for gaps, and without the rows of earlier subgroups."""
    table, earlier = translation.without_codes(table, spec.gap_codes), spec.earlier
    return table.filter(all_of(~holds(table, rule) for rule in earlier)) if earlier else table


@dataclass(frozen=True, eq=False)
class InEngine:
    """table: as it was given. unit_weight: a typical one."""

    table: ibis.Table
    spec: Spec
    split: EngineSplit
    unit_weight: float

    def without(self, rule: Rule) -> InEngine:
        return replace(self, spec=replace(self.spec, earlier=(*self.spec.earlier, rule)))

    def tally(
        self, rules: Sequence[Rule], parts: Sequence[Rule], sample: Sample, clock: Clock
    ) -> Tally:
        rows, d = self._rows(rules, parts, sample), len(sample.scaling.predictors)
        keys = [name for name in rows.columns if name.startswith("k")]
        values = [rows[f"v{place}"] for place in range(d + 1)]
        weighted = (
            values if self.spec.options.weights is None else [rows.w * each for each in values]
        )
        # In the order of a packed ỹỹᵀ, whose first entry is 1.
        sums = [rows.count() if self.spec.options.weights is None else rows.w.sum()]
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
        """The usable rows with their block, key and values. Centring first keeps the digits."""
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
        from clr.engine.table import EngineTable  # which makes this class

        return EngineTable(self.table)

    def __reduce__(self) -> tuple[Any, ...]:
        """A connection never leaves its process. A `Link` to files may."""
        return type(None), ()
