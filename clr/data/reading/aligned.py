"""Text whose columns are set apart by spaces, as instruments, R and printouts write it.

Prose above and below the table has spaces too. It is kept whole, as one cell a line.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from clr.data.parsing.cells import is_gap
from clr.data.parsing.dates import is_date
from clr.data.parsing.numbers import is_number
from clr.data.reading.header import are_periods, is_value

_RULED = re.compile(r"(?=.*[-=_]{3})[-=_+ ]*")
_HAS_NUMBER = re.compile(r"(?<!\S)[-+−$€£]?[.,]?\d[\d.,:/eE+%-]*(?!\S)")
_WORD = re.compile(r'"((?:[^"]|"")*+)"(?!\S)|(\S+)')
_UNIT = re.compile(r"[(\[].*|[-%]|°.*|deg.?|[mck]m|kg|.+/.+")
_LOOSE_LINES = 3  # at either end of the data, which may be prose that happens to hold a number
_PROBE_LINES = 200  # from which a column's kind is judged
_LEAST_AGREEMENT = 0.8  # share of the data lines that must have the same number of words
_MOST_PADDING = 10  # lines this many times longer than the average are not aligned with the rest
_CHUNK_CHARACTERS = 4_000_000  # held as an array at one time


@dataclass(frozen=True)
class Spaced:
    """The lines from `first` up to `end` are the table, and `split` gives the cells of one."""

    lines: list[str]
    first: int
    end: int
    split: Callable[[str], list[str]]

    def records(self) -> Iterator[list[str]]:
        for index, line in enumerate(self.lines):
            if not line:
                yield []
            else:
                yield self.split(line) if self.first <= index < self.end else [line]


def find_spaced(text: str) -> Spaced | None:
    """Return the table that spaces make of the text, or None if they make none.

    Columns are found by counting words if that works, and otherwise by their positions.
    """
    lines = [line.rstrip().expandtabs() for line in re.split(r"\r\n?|\n", text)]
    lines = ["" if line[-1:] in "-=_+" and _RULED.fullmatch(line) else line for line in lines]
    if not (data := _data_lines(lines)):
        return None
    above = [index for index in range(data[0]) if lines[index].strip("# ")][-2:]
    top = _words(lines[data[0]])
    has_names = bool(above) and len(_words(lines[above[-1]])) == len(top)
    has_year_names = (
        len(data) > 1 and _names_years(top) and not (has_names and all(map(is_number, top)))
    )
    if has_year_names:
        above, data = data[:1], data[1:]
    for index in above:  # names are often written as a comment
        if index == above[-1] or "  " in lines[index]:
            lines[index] = re.sub(r"^#(?= )", " ", lines[index])
    core = _core(data)
    counts = Counter(len(_words(lines[index])) for index in core)
    ((width, agreeing),) = counts.most_common(1)
    probes = [lines[index].strip() for index in core[:_PROBE_LINES]]
    header = lines[above[-1]] if above else ""
    names = len(_words(header))
    # 1 234,5 and 3 April 2025 are single values.
    is_single = is_date if names == width else is_value
    if width < 2 or all(is_single(line) and "  " not in line for line in probes):
        return None
    if not has_year_names and all(len(_words(line)) == width for line in lines if line):
        return Spaced(lines, 0, len(lines), _words)

    labels = {_words(line)[0] for line in probes}
    has_row_names = names == width - 1 > 1 and len(labels) == len(probes)  # as R writes them

    def fits(line: str) -> bool:
        return len(_words(line)) == width or (has_row_names and line == header)

    if len(counts) == 1 and names in (0, width):
        return _extent(lines, above, core, fits, _words)
    if placed := _by_position(lines, above, core):
        return placed
    is_headed = fits(header) or all(all(map(is_number, _words(line))) for line in probes)
    if not is_headed or agreeing < _LEAST_AGREEMENT * len(core):
        return None
    return _extent(lines, above, core, fits, _words)


def _words(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)]


def _names_years(words: list[str]) -> bool:
    years = [word for word in words if re.fullmatch(r"(19|20)\d\d", word)]
    return len(years) > 1 and are_periods([*words])


def _core(data: list[int]) -> list[int]:
    """Return the lines that are surely data. At either end, one with a number may be prose."""
    if len(data) > 4 * _LOOSE_LINES:
        return data[_LOOSE_LINES:-_LOOSE_LINES]
    blocks = groupby(enumerate(data), lambda pair: pair[1] - pair[0])
    return max(([index for _, index in block] for _, block in blocks), key=len)


def _data_lines(lines: list[str]) -> list[int]:
    """Return the longest run of lines that each hold a number, or only a label and gaps."""

    def is_data(index: int) -> bool:
        line = lines[index]
        if line.startswith("#"):
            return False
        return bool(_HAS_NUMBER.search(line)) or is_gap(line.rpartition(" ")[2]) or " " not in line

    filled = (index for index, line in enumerate(lines) if line)
    runs = (list(run) for holds, run in groupby(filled, is_data) if holds)
    run = max(runs, key=len, default=[])
    numbered = [at for at, index in enumerate(run) if _HAS_NUMBER.search(lines[index])]
    return run[numbered[0] :] if 2 * len(numbered) > len(run) else []


def _extent(
    lines: list[str],
    above: list[int],
    core: list[int],
    fits: Callable[[str], bool],
    split: Callable[[str], list[str]],
) -> Spaced:
    """Return the table: the `core`, the lines around it that fit, and its header from `above`."""
    first, top = core[0], above[-1] + 1 if above else 0
    while first > top and (not lines[first - 1] or fits(lines[first - 1])):
        first -= 1
    if above and fits(names := lines[above[-1]]):
        first = above[-1]
        is_units = any(map(_UNIT.fullmatch, names.split()))
        if len(above) > 1 and fits(upper := lines[above[0]]) and above[0] + 1 == above[1]:
            first = above[0] if is_units or "  " in upper.strip() else first
    end = len(lines)
    while end > core[-1] + 1 and not (lines[end - 1] and fits(lines[end - 1])):
        end -= 1
    return Spaced(lines, first, end, split)


def _by_position(lines: list[str], above: list[int], core: list[int]) -> Spaced | None:
    """Return the table whose columns lie between positions that are blank in every line."""
    lengths = [len(lines[index]) for index in (*above, *core)]
    if max(lengths) * len(lengths) > _MOST_PADDING * sum(lengths):
        return None
    body = _occupied([lines[index] for index in core])
    heads = above[-1:]
    if len(above) > 1 and above[0] + 1 == above[1] and "  " in lines[above[0]].strip():
        heads = above
    head = _occupied([lines[index] for index in heads])
    size = max(len(body), len(head))
    body, head = np.pad(body, (0, size - len(body))), np.pad(head, (0, size - len(head)))
    edges = np.flatnonzero(np.diff(body | head, prepend=False, append=False))
    spans = [slice(*pair) for pair in edges.reshape(-1, 2).tolist()]
    probes = [lines[index] for index in core[:_PROBE_LINES]]

    def is_numeric(span: slice) -> bool:
        cells = [cell for line in probes if (cell := line[span].strip()) and not is_gap(cell)]
        return 2 * sum(map(is_number, cells)) > len(cells)

    # A single space may separate two columns, or only the words of a name or a label.
    gutters = []
    for left, right in pairwise(spans):
        has_values = body[left].any() and body[right].any()
        has_names = head[left].any() and head[right].any()
        is_apart = has_values and (has_names or is_numeric(left) or is_numeric(right))
        if is_apart or right.start - left.stop > 1:
            gutters.append(slice(left.stop, right.start))

    def split(line: str) -> list[str]:
        line = line.ljust(size)
        cuts = [line.rfind(" ", gutter.start, gutter.stop) for gutter in gutters]
        cuts = [max(cut, gutter.start) for cut, gutter in zip(cuts, gutters, strict=True)]
        return [line[a:b].strip().strip('"') for a, b in pairwise([0, *cuts, len(line)])]

    def fits(line: str) -> bool:
        line = line.ljust(size)
        return all(" " in line[gutter] for gutter in gutters)

    cells = [cell for line in probes for cell in split(line)]
    runs_together = (len(w := c.split()) > 1 and all(map(is_number, w)) for c in cells)
    if not gutters or any(runs_together) or not any(map(is_numeric, spans)):
        return None
    if heads and 2 * sum(map(bool, split(lines[heads[0]]))) <= len(gutters) + 1:
        return None
    return _extent(lines, above, core, fits, split)


def _occupied(lines: list[str]) -> np.ndarray:
    """Return a mask of the positions at which some line has a character other than a space."""
    occupied = np.zeros(max(map(len, lines), default=0) + 1, bool)
    step = _CHUNK_CHARACTERS // len(occupied) + 1
    for start in range(0, len(lines), step):
        codes = np.array(lines[start : start + step], f"U{len(occupied)}").view(np.uint32)
        occupied |= (codes.reshape(-1, len(occupied)) > ord(" ")).any(axis=0)
    return occupied
