"""The calls into calamine and ReadStat, run as a script in a process of its own (see `isolation`).

It imports nothing from `clr`, so that it starts in a few hundredths of a second.
"""

import io
import os
import pickle
import sys
from contextlib import suppress
from itertools import islice
from typing import IO, Any

_FEW_CELLS = 2_000_000  # below this, lists of Python numbers are small enough to do without pandas


class Workbook:
    def __init__(self, file: IO[bytes]) -> None:
        from python_calamine import CalamineWorkbook

        self.book = CalamineWorkbook.from_filelike(file)

    def sheets(self) -> dict[str, bool]:
        """Return the name of each sheet of cells, and whether it is visible."""
        from python_calamine import SheetTypeEnum, SheetVisibleEnum

        return {
            sheet.name: sheet.visible == SheetVisibleEnum.Visible
            for sheet in self.book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }

    def load(self, name: str) -> tuple[int, int]:
        """Load a sheet, and return its numbers of rows and columns, counted from A1."""
        self.sheet = None  # freed before the next one is built
        self.sheet = sheet = self.book.get_sheet_by_name(name)
        # Older versions panic when asked for the rows of an empty sheet.
        self.remaining = sheet.iter_rows() if sheet.end else iter(())
        self.width = sheet.end[1] + 1 if sheet.end else 0
        return (sheet.end[0] + 1 if sheet.end else 0), self.width

    def rows(self, count: int) -> list[list[Any]]:
        """Return the next rows, with the empty columns at the left that calamine leaves out."""
        return [[""] * (self.width - len(row)) + row for row in islice(self.remaining, count)]

    def merged(self) -> list[tuple[tuple[int, int], tuple[int, int]]] | None:
        return self.sheet.merged_cell_ranges if self.sheet else None


class Dataset:
    def __init__(self, file: IO[bytes], form: str, encoding: str | None) -> None:
        import pyreadstat

        self.file, self.form = file, form
        self.reader = getattr(pyreadstat, f"read_{form}")
        self.options = {"encoding": encoding} if encoding and form != "por" else {}

    def describe(self) -> dict[str, Any]:
        declared = {"user_missing": True} if self.form == "sav" else {}
        return vars(self._read(metadataonly=True, output_format="dict", **declared)[1])

    def load(self, cells: int, row_limit: int) -> dict[str, Any]:
        layout = "dict" if cells < _FEW_CELLS else "pandas"
        self.table, about = self._read(output_format=layout, row_limit=row_limit)
        return vars(about)

    def column(self, name: str, is_text: bool) -> Any:
        import numpy as np

        cells = self.table.pop(name)
        if is_text:
            return [cell if isinstance(cell, str) else None for cell in cells]
        return np.asarray(cells, dtype=float)

    def _read(self, **options: Any) -> tuple[Any, Any]:
        self.file.seek(0)
        return self.reader(self.file, disable_datetime_conversion=True, **self.options, **options)


def _confine(memory: int, seconds: int) -> None:
    if sys.platform == "win32":
        return
    import resource

    caps = {resource.RLIMIT_AS: memory, resource.RLIMIT_CPU: seconds, resource.RLIMIT_CORE: 0}
    for what, cap in caps.items():
        with suppress(ValueError, OSError):  # a lower cap is in force, or the system has none
            resource.setrlimit(what, (cap, cap))


def _serve() -> None:
    """Answer each request with (None, the result), or with (an error's class, its message)."""
    requests, answers = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not get among the answers
    sys.path[:], memory, seconds, content = pickle.load(requests)
    _confine(memory, seconds)
    file = io.BytesIO(content) if isinstance(content, bytes) else open(content, "rb")  # noqa: PTH123, SIM115
    reader = None
    while True:
        name, arguments = pickle.load(requests)
        answer: tuple[str | None, Any] = (None, None)
        try:
            if reader is None:
                reader = {"Workbook": Workbook, "Dataset": Dataset}[name](file, *arguments)
            else:
                answer = (None, getattr(reader, name)(*arguments))
        except BaseException as error:  # a Rust panic is not an Exception
            answer = (type(error).__name__, str(error))
        pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()


if __name__ == "__main__":
    _serve()
