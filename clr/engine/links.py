"""Scanned files as a row source made of plain values, which any process can open again."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from clr.engine.scanning import scan, stamp
from clr.errors import ClrError
from clr.prepare.rows import RowSource
from clr.prepare.sample import Sample
from clr.prepare.tally import Tally
from clr.progress import Clock
from clr.rules.dnf import Rule
from clr.spec import Spec

if TYPE_CHECKING:
    import ibis

    from clr.engine.counting import InEngine
    from clr.prepare.rows import LargeTable


@dataclass(frozen=True)
class Files:
    """The path of some scanned files, with a `stamp` that shows whether they have changed."""

    path: str
    stamp: str

    @classmethod
    def at(cls, path: str) -> Files:
        return cls(path, stamp(path))

    def opened(self) -> ibis.Table:
        if stamp(self.path) != self.stamp:
            raise ClrError(
                f"The files at {self.path!r} have changed since this search, so their figures "
                "would not fit it. Search again."
            )
        return scan(self.path)


@dataclass(frozen=True)
class Link:
    """A `RowSource` that can be pickled, and that opens its files whenever it needs the rows.

    columns, cuts: those of its `EngineSplit`. unit_weight, spec: those of its `InEngine`.
    """

    files: Files
    columns: tuple[str, ...]
    cuts: tuple[float, ...]
    unit_weight: float
    spec: Spec

    @classmethod
    def of(cls, files: Files, source: RowSource) -> Link:
        from clr.engine.counting import InEngine

        assert isinstance(source, InEngine)
        columns, cuts = source.split.columns, source.split.cuts
        return cls(files, columns, cuts, source.unit_weight, source.spec)

    def without(self, rule: Rule) -> Link:
        return replace(self, spec=replace(self.spec, earlier=(*self.spec.earlier, rule)))

    def tally(
        self, rules: Sequence[Rule], parts: Sequence[Rule], sample: Sample, clock: Clock
    ) -> Tally:
        return self._opened().tally(rules, parts, sample, clock)

    def reopened(self) -> LargeTable:
        return self._opened().reopened()

    def _opened(self) -> InEngine:
        table = self.files.opened()
        from clr.engine.counting import EngineSplit  # after `scan` has asked for Ibis
        from clr.engine.table import EngineTable

        split = EngineSplit(self.spec.options, self.columns, self.cuts)
        return EngineTable(table).source(self.spec, split, self.unit_weight)
