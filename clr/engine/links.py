"""Scanned files as a row source made of plain values, which any process can open again."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from clr.engine.scanning import scan, stamp
from clr.errors import ClrError
from clr.model.linear import Scaling
from clr.options import Options
from clr.prepare.rows import RowSource
from clr.prepare.tally import Tally
from clr.progress import Clock
from clr.rules.dnf import Rule

if TYPE_CHECKING:
    import ibis

    from clr.engine.counting import InEngine
    from clr.prepare.rows import LargeTable


@dataclass(frozen=True)
class Files:
    """stamp: of the files as they were. gaps: (column, code) for numbers that stand for none."""

    path: str
    stamp: str
    gaps: tuple[tuple[str, float], ...] = ()

    @classmethod
    def at(cls, path: str, gaps: tuple[tuple[str, float], ...] = ()) -> Files:
        return cls(path, stamp(path), gaps)

    def opened(self) -> ibis.Table:
        if stamp(self.path) != self.stamp:
            raise ClrError(
                f"The files at {self.path!r} have changed since this search, so their figures "
                "would not fit it. Search again."
            )
        table = scan(self.path)
        from clr.engine.translation import numbers, real  # after `scan` has asked for Ibis

        for name, code in self.gaps:
            emptied = (numbers(table, name) == real(code)).ifelse(None, table[name])
            table = table.mutate(**{name: emptied})
        return table


@dataclass(frozen=True)
class Link:
    """columns, cuts: as `EngineSplit` has them. The other fields are those of `InEngine`."""

    files: Files
    columns: tuple[str, ...]
    cuts: tuple[float, ...]
    unit_weight: float
    options: Options
    aside: tuple[Rule, ...]

    @classmethod
    def of(cls, files: Files, source: RowSource) -> Link:
        from clr.engine.counting import InEngine

        assert isinstance(source, InEngine)
        columns, cuts = source.split.columns, source.split.cuts
        return cls(files, columns, cuts, source.unit_weight, source.options, source.aside)

    def without(self, rule: Rule) -> Link:
        return replace(self, aside=(*self.aside, rule))

    def tally(
        self, rules: Sequence[Rule], parts: Sequence[Rule], scaling: Scaling, clock: Clock
    ) -> Tally:
        return self._opened().tally(rules, parts, scaling, clock)

    def reopened(self) -> LargeTable:
        return self._opened().reopened()

    def _opened(self) -> InEngine:
        table = self.files.opened()
        from clr.engine.counting import InEngine
        from clr.engine.splitting import EngineSplit

        split = EngineSplit(self.options, self.columns, self.cuts)
        return InEngine(table, self.options, split, self.unit_weight, self.aside)
