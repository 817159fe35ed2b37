"""A sample and a split by hashing, which repeat for a seed whatever the order of the rows."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import dataclass

import ibis
import numpy as np
from ibis import ir

from clr.engine import translation
from clr.engine.translation import balanced, real
from clr.options import Options
from clr.prepare.tally import BLOCKS

PRIME = 2**31 - 1
_MOST_HASHED = 40  # columns, each of which every pass must read


def hashed(table: ibis.Table, columns: Sequence[str], seed: int, stream: int) -> ir.Value:
    """A whole number below `PRIME`, the same for rows that agree in these columns."""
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
    """Those that tell rows apart. Predictors play no part in this, so runs share a split."""
    return tuple(sorted({*target, *sorted(table.columns)[:_MOST_HASHED]}))


@dataclass(frozen=True)
class EngineSplit:
    """Rows are held out from the first of `cuts` on. In time, the others mark their blocks."""

    options: Options
    columns: tuple[str, ...]
    cuts: tuple[float, ...] = ()

    def position(self, table: ibis.Table) -> ir.Value:
        """A row's time, or else the hash of its group or of itself."""
        if (name := self.options.time_by) is None:
            columns = self.options.split_by or self.columns
            return hashed(table, columns, self.options.random_state, stream=0)
        is_number = name in table.columns and table[name].type().is_numeric()
        return (translation.numbers if is_number else translation.seconds)(table, name)

    def block(self, table: ibis.Table, groups: str | None) -> ir.Value:
        """Return each row's block in a `Tally`. Rows that share a value of `groups` share one."""
        if not self.cuts:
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
        """With the cuts that come nearest to the share in a sample. Missing times are earliest."""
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
