"""Damaged files of each format, and sheets and texts put together at random, under any options."""

import gzip
import io
import zipfile
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Any

import openpyxl
import pandas as pd
import pyreadstat

from benchmarks.fuzzing import mutated
from clr.data.reading import read_file
from clr.data.table import Table
from clr.text.notes import describe_reading, say_all

CELLS = [
    *("", "", "", "a", "b", "Total", "Notes", "Source: x", "e", "*", ":", "NA", "#NULL!", "---"),
    *("1", "2", "0", "-3", "007", "1.5", "1,5", "1,234", "1 234", "(5)", "12%", "5 kg", "inf"),
    *("1e999", "1e308", "9" * 30, "2019", "2020", "45750", "20251399", "yes", "no", "٣", "²", "é"),
    *("2025-01-31", "03/04/2025", "9999-12-31 23:59:59", "2025-07-01T10:00+02:00", "3 Apr 25"),
    *("1:20:07", "999999999:00:00", "2 days 01:00:00", "PT1H", "1 h 5 min", '{"ImportId"', "# c"),
]
SIGNS = [*',;\t|§ "\n\r\0\x1a\x0c\u2028\ufeff', "  ", "\r\n", "\n\n", "sep=;\n"]
TEXT = [each.encode() for each in CELLS + SIGNS] + [b"\xff", b"\x81", b"\xff\xfe"]
XML = [b"<", b">", b'"', b"0", b"-1", b"99999", b"4294967296", b"XFD", b"<row>", b"../", b' t="e"']
BINARY = [b"\0", b"\1", b"\0" * 8, b"\xff", b"\xff" * 8, b"\xff\xff\xff\x7f", b"\x80", b"9", b" "]
KINDS = ["number", "flag", "date", "duration", "category"]
SAS_FILE = Path(__file__).parents[2] / "tests" / "fixtures" / "five_rows.sas7bdat.gz"
TABLE = pd.DataFrame(
    {
        "a": [1, 2, 1, 9] * 3,
        "b": [1.5, None, -2.25, 1e6] * 3,
        "c": ["Ulm", "New York", "Malmö", "Ulm"] * 3,
        "d": [datetime(2025, 1 + i, 20, i) for i in range(12)],
    }
)


def case(rng: Random) -> tuple[bytes, dict[str, Any]]:
    # The native parsers start a process for each file, so they get fewer turns.
    makers = {_grid_text: 40, _damaged_text: 30, _parquet: 20, _sheet: 7, _statistical: 3}
    (make,) = rng.choices(list(makers), list(makers.values()))
    data = make(rng)
    if rng.random() < 0.03:
        packed = gzip.compress(data, mtime=0)
        data = rng.choice([packed, mutated(packed, BINARY, rng)])
    options: dict[str, list[Any]] = {
        "header_row": [0, 1, 2, 5],
        "delimiter": [*",; §a"],
        "encoding": ["utf-8", "utf-16", "cp932", "utf-7", "hex", "idna", "unicode_escape"],
        "decimal": [*".,"],
        "day_first": [True, False],
        "sheet": [0, 1, "x"],
    }
    chosen = {name: rng.choice(ways) for name, ways in options.items() if rng.random() < 0.07}
    if rng.random() < 0.3:
        chosen["types"] = {name: rng.choice(KINDS) for name in rng.sample("abcdefgh", 4)}
    return data, chosen


def check(case: tuple[bytes, dict[str, Any]]) -> None:
    reading = read_file(case[0], **case[1])
    assert reading.table.size and reading.table.columns.is_unique
    assert all(name.strip() for name in reading.table.columns)
    assert all(column.kind in KINDS for column in Table(reading.table))
    "".join(
        [describe_reading(reading.facts), *say_all(reading.notes), *reading.table.columns]
    ).encode()


def _grid(rng: Random) -> list[list[str]]:
    """Columns that each draw on a few cells, with odd rows anywhere."""
    pools = [rng.sample(CELLS, rng.randint(1, 3)) for _ in range(rng.randint(1, 6))]
    rows = [[*"abcdef"[: len(pools)]]]
    rows += [[rng.choice(pool) for pool in pools] for _ in range(rng.choice([0, 1, 3, 15]))]
    for _ in range(rng.randint(0, 4)):
        odd = rng.choices(CELLS, k=rng.randint(0, len(pools) + 1))
        rows.insert(rng.choice([0, 1, len(rows), rng.randint(0, len(rows))]), odd)
    return rows


def _grid_text(rng: Random) -> bytes:
    gap, width = rng.choice([(",", 0), (";", 0), ("\t", 0), ("§", 0), (" ", 0), (" ", 12)])
    text = "\n".join(gap.join(cell.rjust(width) for cell in row) for row in _grid(rng))
    return text.encode(rng.choice(["utf-8"] * 5 + ["utf-16", "cp1252"]), "replace")


def _damaged_text(rng: Random) -> bytes:
    seeds = [TABLE.to_csv().encode(), TABLE.to_string().encode(), _grid_text(rng)]
    return mutated(rng.choice(seeds), TEXT, rng)


def _parquet(rng: Random) -> bytes:
    return _overwritten(rng.choice(_parquet_seeds()), rng)


def _statistical(rng: Random) -> bytes:
    return _overwritten(rng.choice(_statistical_seeds()), rng)


def _overwritten(data: bytes, rng: Random) -> bytes:
    """Mostly at its old length, since a binary file that has shifted is refused at once."""
    start = rng.randrange(len(data))
    piece = mutated(data[start : start + 8], BINARY, rng)
    return data[:start] + piece + data[start + (len(piece) if rng.random() < 0.9 else 8) :]


def _sheet(rng: Random) -> bytes:
    book = openpyxl.Workbook()
    for sheet in [book.active, book.create_sheet()][: rng.randint(1, 2)]:
        typed = [2.5, True, datetime(2025, 1, 1), timedelta(hours=30)]
        for row in _grid(rng):
            sheet.append([rng.choice([cell or None] * 30 + typed) for cell in row])
        for _ in range(rng.randint(0, 3)):
            top, (left, right) = rng.randint(1, 6), sorted(rng.choices("ABCDEF", k=2))
            sheet.merged_cells.add(f"{left}{top}:{right}{top + rng.randint(0, 2)}")
    book.save(whole := io.BytesIO())
    with zipfile.ZipFile(whole) as old, zipfile.ZipFile(copy := io.BytesIO(), "w") as new:
        names = [name for name in old.namelist() if not name.startswith("docProps")]  # has the time
        victim = rng.choice([*names, *["xl/worksheets/sheet1.xml"] * 3, *[None] * 6])
        for name in names:
            content = mutated(old.read(name), XML, rng) if name == victim else old.read(name)
            new.writestr(zipfile.ZipInfo(name), content)
    return _overwritten(copy.getvalue(), rng) if rng.random() < 0.1 else copy.getvalue()


@cache
def _parquet_seeds() -> list[bytes]:
    table = TABLE.assign(
        e=TABLE.d - TABLE.d[0],
        f=TABLE.d.dt.to_period("M"),
        g=pd.Categorical(TABLE.c, ordered=True),
        h=TABLE.d.dt.tz_localize("Europe/Paris"),
    )
    return [
        table.to_parquet(compression=None),
        table.astype({"a": "category"}).set_index("d").rename_axis(None).to_parquet(),
        TABLE.to_parquet(compression=None, use_deprecated_int96_timestamps=True),
    ]


@cache
def _statistical_seeds() -> list[bytes]:
    labels = {"variable_value_labels": {"a": {1: "low", 2: "high", 9: "refused"}}}
    writers: list[tuple[Any, dict[str, Any]]] = [
        (pyreadstat.write_sav, labels | {"missing_ranges": {"a": [9]}}),
        (pyreadstat.write_sav, labels | {"compress": True}),
        (pyreadstat.write_dta, labels),
        (pyreadstat.write_dta, labels | {"version": 8}),
        (pyreadstat.write_xport, {}),
        (pyreadstat.write_por, {}),
    ]
    with TemporaryDirectory() as folder:
        for number, (write, options) in enumerate(writers):
            write(TABLE.replace("Malmö", "Bath"), Path(folder, str(number)), **options)
        written = [path.read_bytes() for path in sorted(Path(folder).iterdir())]
    return [*written, gzip.decompress(SAS_FILE.read_bytes())]
