"""Read a text file as a grid: check its size, find the delimiter and split the rows."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from clr.data.parsing.cells import trimmed
from clr.data.parsing.numbers import is_number
from clr.data.reading import limits
from clr.data.reading.aligned import find_spaced
from clr.data.reading.decoding import decode, preview
from clr.data.reading.grid import Grid, columns_from_rows
from clr.data.reading.messages import Log
from clr.data.reading.sources import blocks_of, head_of
from clr.errors import ClrError

# On a tie the earlier wins: commas turn up inside names and numbers, and tabs hardly ever do.
_USUAL = ("\t", ";", "|", ",")
_RARE = tuple("§¦þ¬│‖·•¶，；、｜^~\x01")  # chosen because no value holds them
_ONE_COLUMN = "\x1f"  # stands in for the delimiter of a file that has none
_SAMPLE_CHARACTERS, _SAMPLE_ROWS = 1 << 20, 200  # the delimiter is judged from this much
# A rare sign must split this share of the rows alike. A title that it does not split lowers it.
_RARE_AGREEMENT, _RARE_AGREEMENT_UNDER_TITLE = 0.9, 0.6
_END = "\0"  # decoding has removed every real one


def read_text(
    stream: IO[bytes], encoding: str | None, given: str | None, log: Log
) -> tuple[Grid, str]:
    """Return the cells and their delimiter, `given` or found. Too large a file is never loaded."""
    start = head_of(stream, _SAMPLE_CHARACTERS)
    head, codec = preview(start, encoding)
    head, chosen = _chosen_delimiter(head, given)
    rows = _sample(head, chosen)
    if chosen == " ":  # a line of prose has many words
        rows = rows[len(rows) // 2 :][:1]
    size = _checked_size(stream, codec, max(map(len, rows), default=1))

    text, delimiter = _chosen_delimiter(decode(head_of(stream, size), encoding, log), given)
    log.fact("delimiter_read", delimiter=None if delimiter == _ONE_COLUMN else delimiter)
    if delimiter == " " and not given and (spaced := find_spaced(text)):
        columns, fields = columns_from_rows(spaced.records())
    elif rectangle := _split_rectangle(text, delimiter):
        columns, fields = rectangle
    else:
        columns, fields = columns_from_rows(_checked_records(text, delimiter))
    if has_quotes := '"' in text:
        _note_rows_inside_quotes(columns, delimiter, log)
    unfinished = not text.endswith(("\n", "\r"))
    bare_commas = delimiter == "," and not has_quotes
    return Grid(columns, fields, unfinished, bare_commas), delimiter


def _chosen_delimiter(text: str, given: str | None) -> tuple[str, str]:
    """Return the text without any line such as "sep=;", and the delimiter to use."""
    if declared := re.match(r'"?sep=([^"\r\n])"?(?=[\r\n])', text, re.IGNORECASE):
        return text[declared.end() :], given or declared[1]
    return text, given or _find_delimiter(text[:_SAMPLE_CHARACTERS])


def _records(text: str, delimiter: str, *more_lines: str) -> Iterator[list[str]]:
    lines = chain(io.StringIO(text, newline=""), more_lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _sample(head: str, delimiter: str) -> list[list[str]]:
    rows = []
    with suppress(csv.Error):  # the full reading reports it
        for row in islice(filter(None, _records(head, delimiter)), _SAMPLE_ROWS):
            rows.append(row)
    return rows


def _find_delimiter(head: str) -> str:
    """Return the delimiter that splits the most rows into the same number of fields."""
    if re.match(r'"[^"\r\n]*"( "[^"\r\n]*")+\r?\n"', head):  # as R writes a table
        return " "
    agreement, shares = {}, {}
    for delimiter in (each for each in (*_USUAL, *_RARE) if each in head):
        rows = _sample(head, delimiter)
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths:
            continue
        shares[delimiter] = max(widths.values()) / len(rows)
        if delimiter in _RARE:
            needed = _RARE_AGREEMENT_UNDER_TITLE if len(rows[0]) == 1 else _RARE_AGREEMENT
            is_likely = shares[delimiter] > needed and _splits_names(rows)
        else:
            is_likely = len(rows[0]) > 1 or 3 * widths.total() >= len(rows)
        if is_likely or max(widths) > limits.MAX_COLUMNS:
            agreement[delimiter] = max(widths.values())
    best = max(agreement, key=agreement.__getitem__, default=_ONE_COLUMN)
    if (best == "," or shares.get(best, 0) < 0.5) and _is_spaced(head, best):
        return " "
    if list(agreement) == [","]:
        header, *body = _sample(head, ",")
        # One name above rows such as "1,5" is one column with decimal commas.
        if len(header) == 1 and all(re.fullmatch(r"-?[\d.]+(,\d+)?", ",".join(r)) for r in body):
            return _ONE_COLUMN
    return best


def _splits_names(rows: list[list[str]]) -> bool:
    """Return whether the header is split too. A sign found only in values is no delimiter."""
    first = next(row for row in rows if len(row) > 1)
    return len(rows[0]) > 1 or (not any(map(is_number, first)) and sum(map(bool, first)) > 1)


def _is_spaced(head: str, rival: str) -> bool:
    """Return whether spaces make a table in which the `rival` delimiter separates nothing."""
    lines = head.splitlines()
    if len(lines) > 1 and len(head) == _SAMPLE_CHARACTERS:
        lines.pop()
    if (spaced := find_spaced("\n".join(lines[:_SAMPLE_ROWS]))) is None:
        return False
    table = spaced.lines[spaced.first : spaced.end]
    if rival != ",":
        return not any(rival in line for line in table)
    words = (word for line in table for word in line.split() if rival in word)
    names = spaced.lines[spaced.first].strip()
    return all(map(is_number, words)) or (rival not in names and "  " in names)


def _split_rectangle(text: str, delimiter: str) -> tuple[list[pa.Array], np.ndarray] | None:
    """Return Arrow's fast split, or None unless rows are of one length and plainly quoted."""
    head = _sample(text[:_SAMPLE_CHARACTERS], delimiter)
    if not head or delimiter == " " or not delimiter.isascii():
        return None
    if f'{delimiter} "' in text or text.count('"') % 2:
        return None
    names = [str(index) for index in range(len(head[0]))]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    limits.check_shape(len(table), len(names))
    columns = [trimmed(column.combine_chunks()) for column in table.columns]
    return columns, np.full(len(table), len(names))


def _checked_records(text: str, delimiter: str) -> Iterator[list[str]]:
    """Yield the rows, and refuse a quotation mark that is never closed.

    An open quotation shows by swallowing the marker that is put after the last line.
    """
    number = 1
    with suppress(csv.Error):  # a cell of over 128 kB, which has the same cause
        for row in _records(text, delimiter, _END):
            if row == [_END]:
                return
            if row and row[-1].endswith(_END):
                break
            yield row
            number += 1
    raise ClrError(
        f"Row {number} has a quotation mark that is never closed, or a cell far too long. "
        "The file may be cut short; otherwise correct that row."
    )


def _note_rows_inside_quotes(columns: list[pa.Array], delimiter: str, log: Log) -> None:
    whole_row = rf"[\r\n]([^\r\n]*\x{{{ord(delimiter):x}}}){{{min(len(columns) - 1, 20)}}}"
    for column in columns if len(columns) > 1 else []:
        found = pc.match_substring_regex(column, whole_row)
        if found.true_count:
            log.note("rows_inside_quotes", row=found.index(True).as_py() + 1)
            return


def _checked_size(stream: IO[bytes], codec: str, width: int) -> int:
    """Return the unpacked size in bytes, after counting rows of `width` cells by blocks."""
    limits.check_shape(1, width)
    unit = _code_unit(codec, head_of(stream, 4))
    size = rows = quotes = 0
    line_end = None
    for block in blocks_of(stream):
        codes = np.frombuffer(block, unit, len(block) // unit.itemsize)
        line_end = line_end or ord("\n" if b"\n" in block else "\r")
        ends = np.flatnonzero(codes == line_end)
        if b'"' not in block:
            quotes = 0  # no cell is as long as a block, so an open quotation mark was a stray one
        else:
            # A line end after an odd number of quotation marks is inside a cell.
            marks = np.append(codes == ord('"'), False).view(np.uint8)
            counts = np.add.reduceat(marks, np.append(0, ends + 1), dtype=np.uint8)
            before = quotes + np.cumsum(counts, dtype=np.int64)
            ends, quotes = ends[before[:-1] % 2 == 0], int(before[-1])
        size, rows = size + len(block), rows + len(ends)
        limits.check_shape(rows, width)
    return size


def _code_unit(codec: str, start: bytes) -> np.dtype:
    """Return the type of one code unit. Outside UTF-16 and UTF-32, a line end is one byte."""
    if not codec.startswith(("utf-16", "utf-32")):
        return np.dtype("u1")
    is_big = codec.endswith("be") or start.startswith((codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE))
    return np.dtype(f"{'>' if is_big else '<'}u{2 if '16' in codec else 4}")
