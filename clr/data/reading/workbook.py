"""Choose one sheet of a workbook, and read it as a grid."""

import os
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from lzma import LZMAError
from typing import IO, Any
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile

from clr.data.parsing.cells import is_gap
from clr.data.parsing.numbers import is_number, number_text
from clr.data.reading import limits
from clr.data.reading.grid import Block, Grid, columns_from_rows
from clr.data.reading.isolation import ParserFailed, isolated
from clr.data.reading.messages import Log, damaged
from clr.data.reading.package import Package
from clr.data.reading.sources import head_of
from clr.errors import ClrError, unknown_name
from clr.formatting import quoted

_DAMAGE = (
    *(BadZipFile, ParseError, zlib.error, LZMAError, EOFError, OSError),
    *(RuntimeError, ValueError, LookupError, OverflowError),  # zipfile raises these as well
)
_ABOUT_THE_DATA = re.compile(
    r"(?i)\W*(cover|title|read ?me|about|info|intro|notes?|contents?|index|legend|meta ?data"
    r"|code ?book|(data )?dictionary|variables|structure)( ?(sheet|page))?\W*"
)
_CHUNK_CELLS = 100_000  # sent by the parser's process at one time
_PROBE_ROWS = 100  # in which a sheet's numbers are counted
_ENOUGH_ROWS = 10  # of numbers in one column, with which a sheet is data and no later one is read
_LEAST_SHARE = 0.25  # of the fullest sheet's numbers, with which an earlier sheet is preferred


@dataclass
class _Book:
    """A workbook, whose parser lives until `stack` closes. An .xls file has no `package`."""

    stream: IO[bytes]
    package: Package | None
    stack: ExitStack

    @cached_property
    def ask(self) -> Callable[..., Any]:
        """The parser's process. It copies the whole file, so it starts only when it is needed."""
        stream, package = self.stream, self.package
        size = package.size() if package else stream.seek(0, os.SEEK_END)
        limits.check_sheet_bytes(size)
        if package:
            size = min(max(map(package.size, [None, *package.sheets])), limits.MAX_SHEET_BYTES)
            stream = stream if package.is_usual() else package.rearranged()
        parser = isolated(stream, memory=10**9 + 8 * size, seconds=10 + size // 200_000)
        ask = self.stack.enter_context(parser)
        ask("Workbook")
        return ask

    def sheets(self) -> dict[str, bool]:
        """Return the name of each sheet of cells, and whether it is visible."""
        if self.package and self.package.sheets:
            return {name: name not in self.package.hidden for name in self.package.sheets}
        return dict(self.ask("sheets"))

    def read(self, name: str, log: Log) -> Grid:
        if self.package:
            self.package.inspect(name, log)
        height, width = self.ask("load", name)
        limits.check_sheet_shape(height, width)
        elapsed: set[int] = set()

        def rows() -> Iterator[list[str]]:
            """Yield the rows as text, so that stored and typed values are parsed alike."""
            while chunk := self.ask("rows", _CHUNK_CELLS // max(width, 1) + 1):
                for row in chunk:
                    if timedelta in map(type, row):
                        elapsed.update(j for j, cell in enumerate(row) if type(cell) is timedelta)
                    yield [number_text(c) if isinstance(c, float) else str(c) for c in row]

        columns, _ = columns_from_rows(rows())
        merged = [
            Block(top, left, min(bottom, height - 1), min(right, width - 1))
            for (top, left), (bottom, right) in self.ask("merged") or ()
            if top <= min(bottom, height - 1) and left <= min(right, width - 1)
        ]
        if sum(block.size for block in merged) > 2 * height * width:  # they cannot overlap
            raise damaged("workbook")
        return Grid(columns, merged=tuple(merged), elapsed=frozenset(elapsed))


def read_sheet(
    stream: IO[bytes], sheet: str | int | None, log: Log
) -> tuple[Grid, tuple[str, ...], str]:
    """Return the chosen sheet's cells, the names of all sheets, and the chosen one's name."""
    try:
        package = Package.of(stream) if head_of(stream, 2) == b"PK" else None
        with ExitStack() as stack:
            book = _Book(stream, package, stack)
            names = tuple(visible := book.sheets())
            if sheet is None:
                name, grid = _first_table(book, visible, log)
            else:
                grid = book.read(name := _sheet_name(sheet, names), log)
    except ClrError:
        raise
    except ParserFailed as error:
        if error.kind == "PasswordError":
            raise ClrError("This workbook has a password. Save a copy without one.") from error
        if error.kind in ("Died", "MemoryError"):
            raise ClrError(
                "This workbook is damaged, or has a value so far from the others that the sheet "
                "does not fit in memory. Save the table as CSV."
            ) from error
        raise damaged("workbook") from error
    except _DAMAGE as error:
        raise damaged("workbook") from error
    is_open_document = package is not None and package.book == "content.xml"
    log.fact("workbook_read", sheet=name, is_open_document=is_open_document)
    if package and not package.sheets:
        log.fact("merged_cells_ignored")
    return grid, names, name


def _sheet_name(sheet: str | int, names: tuple[str, ...]) -> str:
    if isinstance(sheet, int) and 0 <= sheet < len(names):
        return names[sheet]
    for name in sorted(names, key=lambda name: name != sheet):  # "Data " may stand beside "Data"
        if name.strip().casefold() == str(sheet).strip().casefold():
            return name
    raise unknown_name(sheet, names, "sheet")


def _first_table(book: _Book, visible: dict[str, bool], log: Log) -> tuple[str, Grid]:
    """Return the first visible sheet of data. Covers and code books have few numbers."""
    names = [name for name in visible if visible[name]] or list(visible)
    if not names:
        raise ClrError("This workbook has no sheet of cells. Choose another file.")
    found: list[tuple[float, str, Grid, Log]] = []
    refused: dict[str, ClrError] = {}
    for name in sorted(names, key=lambda name: bool(_ABOUT_THE_DATA.fullmatch(name))):
        try:
            grid = book.read(name, own := Log())
        except limits.FileTooLarge as error:
            refused[name] = error
            # A sheet that is large in itself, and not by a stray cell, is the one that was meant.
            if not book.package or book.package.size(name) > limits.MAX_SHEET_BYTES / 10:
                raise _too_large(name, error) from error
            continue
        counts = _numbers_by_column(grid)
        has_area = sum(cells.null_count < len(cells) - 1 for cells in grid.columns) > 1
        # Between sheets without numbers, one with several rows and columns wins.
        found.append((sum(counts) + has_area / 10, name, grid, own))
        if max(counts, default=0) >= _ENOUGH_ROWS:
            break
    best = max((each[0] for each in found), default=0)
    if refused and best < 1:
        raise _too_large(*next(iter(refused.items())))
    _, name, grid, own = next(each for each in found if each[0] >= _LEAST_SHARE * best)
    log.notes.extend(own.notes)
    for other, cause in refused.items():
        log.note("sheet_too_large", sheet=other, cause=str(cause))
    if others := [other for other in names if other != name]:
        log.note("sheet_chosen", sheet=name, others=others)
    return name, grid


def _too_large(sheet: str, cause: ClrError) -> ClrError:
    return limits.FileTooLarge(f"Sheet {quoted(sheet)} cannot be read. {cause}")


def _numbers_by_column(grid: Grid) -> list[int]:
    """Return the count of numbers in each column that is mostly numbers near its top."""
    counts = []
    for column in grid.columns:
        cells = [c for c in column.drop_null()[:_PROBE_ROWS].to_pylist() if not is_gap(c)]
        numbers = [*filter(is_number, cells)]
        is_numbering = len(numbers) > 2 and numbers == [str(i + 1) for i in range(len(numbers))]
        if numbers and 2 * len(numbers) >= len(cells) and not is_numbering:
            counts.append(len(numbers))
    return counts
