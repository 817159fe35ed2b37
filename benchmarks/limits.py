"""Time and peak memory of reading files at and past the limits, each in a process of its own."""

import gzip
import resource
import sys
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import chain, repeat
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import openpyxl
import pandas as pd

from benchmarks.output import print_table
from clr.data.reading import FileTooLarge, read_file

assert sys.platform == "linux", "Peak memory is counted in another way elsewhere."

SHEET = "xl/worksheets/sheet1.xml"


def text(path: Path, rows: int, columns: int, title: str = "", quote: str = "") -> None:
    """In cp1252, and gzipped if the `path` says so."""
    numbers = np.random.default_rng(0).integers(1000, size=(100, columns - 1)).tolist()
    lines = [",".join(f"{quote}{cell}{quote}" for cell in ["Malmö", *row]) for row in numbers]
    head = title + ",".join(f"c{j}" for j in range(columns)) + "\n"
    with gzip.open(path, "wb", 1) if path.suffix == ".gz" else path.open("wb") as file:
        file.writelines(
            [head.encode(), *repeat("\n".join([*lines, ""]).encode("cp1252"), rows // 100)]
        )


def workbook(path: Path, rows: int, last: str = "") -> None:
    """Of ten columns of numbers, followed by the XML `last`."""
    rng = np.random.default_rng(0)
    row = "".join(f'<c r="{letter}@"><v>%.4f</v></c>' for letter in "ABCDEFGHIJ")
    kinds = [f'<row r="@">{row % tuple(values)}</row>' for values in rng.random((1000, 10))]

    def chunks() -> Iterator[str]:
        for start in range(0, rows, len(kinds)):
            yield "".join(xml.replace("@", str(n)) for n, xml in enumerate(kinds, start + 1))

    parts: Iterable[str] = chain(
        ["<worksheet><sheetData>"], chunks(), [last, "</sheetData></worksheet>"]
    )
    openpyxl.Workbook().save(empty := path.with_suffix(".empty"))
    with ZipFile(empty) as old, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as new:
        for name in set(old.namelist()) - {SHEET}:
            new.writestr(name, old.read(name))
        with new.open(SHEET, "w") as sheet:
            sheet.writelines(part.encode() for part in parts)


def parquet(path: Path, rows: int) -> None:
    pd.DataFrame(np.zeros((rows, 100), np.int8)).rename(columns=str).to_parquet(path)


STRAY = '<row r="1000001"><c r="XFD1000001"><v>1</v></c></row>'
FILES: dict[str, tuple[Any, ...]] = {
    "cp1252 text, 110M cells": ("a.csv", text, 1_100_000, 100),
    "the same under a title": ("a.csv", text, 1_100_000, 100, "Sales\n\n"),
    "the same, all quoted": ("a.csv", text, 1_100_000, 100, "", '"'),
    "the same, gzipped": ("a.gz", text, 1_100_000, 100),
    "20,000 columns under a title": ("a.csv", text, 2_000, 20_000, "Sales\n\n"),
    "Parquet, 110M cells": ("a.parquet", parquet, 1_100_000),
    "sheet of 15M cells": ("a.xlsx", workbook, 1_500_000),
    "sheet of 10M cells, and a stray one at its end": ("a.xlsx", workbook, 1_000_000, STRAY),
    "sheet of 10M cells": ("a.xlsx", workbook, 1_000_000),
}


def measure(path: Path) -> dict[str, str]:
    """Of this process and a parser's own together. The memory includes that of the imports."""
    start = time.process_time()
    try:
        read_file(path)
        outcome = "read"
    except FileTooLarge:
        outcome = "refused"
    own, parser = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    seconds = time.process_time() - start + parser.ru_utime + parser.ru_stime
    return {
        "MB": f"{path.stat().st_size / 1e6:.0f}",
        "Outcome": outcome,
        "Processor seconds": f"{seconds:.1f}",
        "Peak MB": f"{(own.ru_maxrss + parser.ru_maxrss) / 1e3:,.0f}",
    }


def main() -> None:
    results = {}
    for title, (name, write, *arguments) in FILES.items():
        with (
            TemporaryDirectory() as folder,
            ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
        ):
            pool.submit(write, Path(folder, name), *arguments).result()
            results[title] = pool.submit(measure, Path(folder, name)).result()
    print_table(pd.DataFrame(results).T, "File")


if __name__ == "__main__":
    main()
