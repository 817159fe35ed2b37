"""A file's cells, before anything is known about what they mean."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain, zip_longest
from string import ascii_lowercase
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from clr.data.reading import limits
from clr.formatting import listed, quoted

# A spreadsheet's error values, which are gaps in a column of any kind.
ERRORS = frozenset(
    {"#null!", "#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#spill!", "#calc!"}
    | {"#nv", "#wert!", "#bezug!", "#zahl!", "#valeur!", "#nombre!", "#¡nulo!", "#¡div/0!"}
)
# Read as missing among numbers, dates and yes/no. In a text column each is a level like any other.
MISSING_MARKS = frozenset(
    {"na", "n/a", "n.a.", "n.a", "#n/a", "<na>", "nan", "nat", "null", "none", "missing", "\\n"}
    | {"#null!", "(null)", "<null>", "[null]", "(blank)", "(na)", "n.d.", "n/d", "k.a.", "s.o."}
    | {sign * count for sign in "-–—.…:?*/_" for count in range(1, 9)}
    | {f".{letter}" for letter in ascii_lowercase}  # Stata's and SAS's reasons for a gap
    # Statistics offices flag a value that is withheld or does not apply.
    | {form.format(flag) for flag in "cdsuxz" for form in (":{}", ": {}", "[{}]", "({})")}
)
_BLANKS = "".join(filter(str.isspace, map(chr, range(0x3001)))) + "\u200b\ufeff"
_CHUNK_CELLS = 500_000

Row = list[str | None]


class Block(NamedTuple):
    """Merged cells, by their first and last row and column."""

    top: int
    left: int
    bottom: int
    right: int

    @property
    def size(self) -> int:
        return (self.bottom - self.top + 1) * (self.right - self.left + 1)


@dataclass(frozen=True)
class Grid:
    """Every cell as trimmed text, or null. Row i is the one that a spreadsheet numbers i + 1.

    In a text file, `fields` counts the separated values of each row, `unfinished` says that the
    last line has no line end, and `bare_commas` that a comma in a value would split it unseen.
    In a workbook, `elapsed` holds the positions of the columns with cells stored as durations.
    """

    columns: list[pa.Array]
    fields: np.ndarray | None = None
    unfinished: bool = False
    bare_commas: bool = False
    merged: tuple[Block, ...] = ()
    elapsed: frozenset[int] = frozenset()

    def row(self, index: int) -> Row:
        return [column[index].as_py() for column in self.columns]

    def rows(self, indices: np.ndarray) -> list[Row]:
        cells = (column.take(indices).to_pylist() for column in self.columns)
        return [list(row) for row in zip(*cells, strict=True)]


@dataclass(frozen=True)
class RawColumn:
    """A named column. `rows` holds each cell's row number in the file, for messages.

    Where the file has a type that `cells` cannot hold, `stored` is the finished column, and `cells`
    only show its gaps. `codes` are the numbers behind value labels or periods. `elapsed`
    says that a text such as 1:20:07 is a duration, not a time of day.
    """

    name: str
    cells: pa.Array
    rows: np.ndarray
    stored: pd.Series | None = None
    codes: pa.Array | None = None
    elapsed: bool = False

    def cite(self, where: np.ndarray) -> str:
        """The first few cells at the mask `where`, as in "'3a' in row 7"."""
        indices = np.flatnonzero(where).tolist()
        return listed(
            (f"{quoted(self.cells[i])} in row {self.rows[i]}" for i in indices[:3]), len(indices)
        )


@dataclass(frozen=True)
class Parsed:
    """A column's values under each of two conventions, NaN or NaT where a cell has no such value.

    The `readings` differ only at the `ambiguous` cells. `evidence` holds each convention that some
    cell can only be read by. `remarks` complete a sentence that starts with the column's name.
    """

    readings: dict[Any, np.ndarray]
    ambiguous: np.ndarray
    evidence: frozenset[Any]
    remarks: list[str]

    @classmethod
    def of(cls, strict: dict[Any, np.ndarray], remarks: list[str]) -> "Parsed":
        """From the `strict` values of each convention. A cell that fits only one is read by it."""
        (one, first), (other, second) = strict.items()
        no_first, no_second = np.isnan(first), np.isnan(second)
        only = {one: no_second & ~no_first, other: no_first & ~no_second}
        return cls(
            {one: np.where(no_first, second, first), other: np.where(no_second, first, second)},
            ambiguous=~no_first & ~no_second & (first != second),
            evidence=frozenset(way for way, cells in only.items() if cells.any()),
            remarks=remarks,
        )

    def under(self, convention: Any) -> np.ndarray:
        """Return the values under one convention. With None, ambiguous cells are missing."""
        if convention is not None:
            return self.readings[convention]
        values = next(iter(self.readings.values())).copy()
        values[self.ambiguous] = None
        return values

    @property
    def readable(self) -> np.ndarray:
        return ~np.isnan(next(iter(self.readings.values())))


def trimmed(cells: pa.Array) -> pa.Array:
    cells = pc.utf8_trim(cells, _BLANKS)
    blank = pc.equal(pc.binary_length(cells), 0)
    return pc.if_else(blank, None, cells) if blank.true_count else cells


def as_mask(flags: pa.Array) -> np.ndarray:
    return flags.fill_null(False).to_numpy(zero_copy_only=False)


def matches(cells: pa.Array, pattern: str) -> np.ndarray:
    """Where the whole cell matches `pattern`, which Arrow runs as RE2."""
    return as_mask(pc.match_substring_regex(cells, f"^(?:{pattern})$"))


def is_gap(cell: str | None) -> bool:
    return cell is None or cell.lower() in MISSING_MARKS or cell.lower() in ERRORS


def is_among(cells: pa.Array, marks: frozenset[str]) -> np.ndarray:
    return as_mask(pc.is_in(pc.ascii_lower(cells), _as_array(marks)))


def has_content(cells: pa.Array) -> np.ndarray:
    """Where a cell is not empty, a mark for a missing value or a spreadsheet's error."""
    return as_mask(cells.is_valid()) & ~is_among(cells, MISSING_MARKS | ERRORS)


def distinct(cells: pa.Array) -> tuple[np.ndarray, list[str]]:
    """Each cell's index into the distinct texts (-1 for an empty cell), and those texts."""
    encoded = cells.dictionary_encode()
    return encoded.indices.fill_null(-1).to_numpy(), encoded.dictionary.to_pylist()


def columns_from_rows(rows: Iterable[Sequence[str]]) -> tuple[list[pa.Array], np.ndarray]:
    """Rows of any lengths as padded columns, and those lengths. Works in chunks to spare memory."""
    chunks: list[list[pa.Array]] = []
    lengths: list[int] = []
    width, size = 1, 0
    for chunk in _chunks(rows):
        lengths += map(len, chunk)
        width = max(width, *map(len, chunk))
        limits.check_shape(len(lengths), width)
        size += sum(map(len, chain.from_iterable(chunk)))
        limits.check_bytes(size, unpacked=True)
        columns = [pa.array(cells, pa.string()) for cells in zip_longest(*chunk)]
        chunks.append(columns or [pa.nulls(len(chunk), pa.string())])
    padded = (
        [part[j] if j < len(part) else pa.nulls(len(part[0]), pa.string()) for part in chunks]
        for j in range(width if chunks else 0)
    )
    return [trimmed(pa.concat_arrays(parts)) for parts in padded], np.array(lengths)


def _chunks(rows: Iterable[Sequence[str]]) -> Iterator[list[Sequence[str]]]:
    chunk, width = [], 1
    for row in rows:
        chunk.append(row)
        width = max(width, len(row))
        if len(chunk) * width >= _CHUNK_CELLS:
            yield chunk
            chunk, width = [], 1
    if chunk:
        yield chunk


@cache
def _as_array(texts: frozenset[str]) -> pa.Array:
    return pa.array(texts, pa.string())
