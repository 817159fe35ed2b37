"""Measure a text file a block at a time, so that one past the limits is never loaded."""

import codecs
from typing import IO

import numpy as np

from clr.data.reading import limits
from clr.data.reading.sources import blocks_of, head_of


def check_extent(stream: IO[bytes], codec: str, width: int) -> int:
    """Refuse too many rows of `width` cells. Gives the size in bytes, once unpacked."""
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
    """In all other encodings in use, a line end or a quotation mark is its ASCII byte."""
    if not codec.startswith(("utf-16", "utf-32")):
        return np.dtype("u1")
    is_big = codec.endswith("be") or start.startswith((codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE))
    return np.dtype(f"{'>' if is_big else '<'}u{2 if '16' in codec else 4}")
