"""A visitor's table, and the uploaded file that it was read from."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from clr.data.columns import Kind
from clr.data.reading import Reading, read_file
from clr.data.samples import Sample
from clr.data.table import Table
from clr.errors import ClrError

KINDS: dict[Kind, str] = {
    "number": "Numbers",
    "category": "Categories",
    "flag": "Yes or no",
    "date": "Dates",
    "duration": "Durations",
}
_LEVELS_OFFERED = 500


@dataclass(frozen=True, eq=False)
class Upload:
    """A file's bytes, and the options of `read_file` that the visitor has set for it."""

    name: str
    content: bytes
    options: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def outcome(self) -> Reading | ClrError:
        try:
            return read_file(self.content, **self.options)
        except ClrError as error:
            return error.with_traceback(None)

    def read_with(self, **changes: Any) -> Upload:
        """The same file under other options. None hands an option back to the reader."""
        options = {k: v for k, v in (self.options | changes).items() if v not in (None, {})}
        return Upload(self.name, self.content, options)

    @cached_property
    def size(self) -> int:
        read = self.outcome
        return len(self.content) + (table_bytes(read.table) if isinstance(read, Reading) else 0)


@dataclass(frozen=True, eq=False)
class Dataset:
    """A table with what the pages ask about its columns, each worked out once.

    reading_options: None unless it was read from the file called `name`.
    """

    name: str
    table: pd.DataFrame
    sample: Sample | None = None
    reading_options: dict[str, Any] | None = None
    _levels: dict[str, list[str]] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def size(self) -> int:
        return table_bytes(self.table)

    @cached_property
    def typed(self) -> Table:
        return Table(self.table)

    @cached_property
    def kinds(self) -> dict[str, Kind]:
        return {column.name: column.kind for column in self.typed}

    def named(self, *kinds: Kind) -> list[str]:
        return [name for name, kind in self.kinds.items() if kind in kinds]

    def levels(self, name: str) -> list[str]:
        """A category's commonest values, commonest first."""
        if name not in self._levels:
            levels = self.typed[name].levels
            order = np.argsort(-levels.counts, kind="stable")
            self._levels[name] = [levels.names[index] for index in order[:_LEVELS_OFFERED]]
        return self._levels[name]


def table_bytes(table: pd.DataFrame) -> int:
    return int(table.memory_usage(deep=True).sum())
