"""Durations as programs write them: 1:20:07, 2 days 01:20:07, PT1H20M7S and 1 h 20 min."""

import re

import numpy as np
import pyarrow as pa

from clr.data.reading.cells import distinct
from clr.data.times import SECONDS, SPELLINGS, Unit

_CLOCK = re.compile(
    r"(?:(?P<days>-?\d{1,9}) days?,? \+?|(?P<minus>-))?"
    r"(?P<hours>\d{1,9}):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?"
)
# ISO 8601, less years and months, which have no fixed length. "P3D" alone is more often a code.
_ISO = re.compile(
    r"(?P<minus>-)?P(?:(?P<days>\d{1,9})D)?T(?=\d)(?:(?P<hours>\d{1,9})H)?"
    r"(?:(?P<minutes>\d{1,9})M)?(?:(?P<seconds>\d{1,12}(?:[.,]\d+)?)S)?"
)
_PART = re.compile(rf"(\d{{1,12}}(?:\.\d+)?) ?({'|'.join(sorted(SPELLINGS, key=len)[::-1])}|m) ?")
_UNITS: tuple[Unit, ...] = ("days", "hours", "minutes", "seconds")
_LONGEST_SECONDS = 9e12  # what fits in 64 bits of microseconds


def parse_durations(cells: pa.Array) -> np.ndarray:
    """As timedelta64[us], with NaT for a cell that is no duration."""
    codes, texts = distinct(cells)
    return from_seconds(np.array([*map(_seconds, texts), np.nan]))[codes]


def from_seconds(seconds: np.ndarray) -> np.ndarray:
    """As timedelta64[us]. Whole seconds are kept apart, since a double has too few digits."""
    known = np.abs(seconds) < _LONGEST_SECONDS
    fraction, whole = np.modf(np.where(known, seconds, 0))
    ticks = whole.astype(np.int64) * 10**6 + (fraction * 1e6).round().astype(np.int64)
    return np.where(known, ticks.astype("timedelta64[us]"), np.timedelta64("NaT", "us"))


def is_duration(text: str) -> bool:
    return not np.isnan(_seconds(text))


def shows_durations(cells: pa.Array) -> bool:
    """Whether any cell can be nothing else: 1:20:07 may be a time of day, and 25:30 minutes."""
    texts = cells.drop_null().unique().to_pylist()
    unlike_a_clock = re.compile(r"-?P|.* day.*:|.*\d ?[a-z]+ \d|(-\d+|2[5-9]|[3-9]\d|\d{3,}):\d\d:")
    return any(unlike_a_clock.match(text) and is_duration(text) for text in texts)


def _seconds(text: str) -> float:
    if not (found := _CLOCK.fullmatch(text) or _ISO.fullmatch(text)):
        return _worded_seconds(text.lower())
    total = sum(float((found[unit] or "0").replace(",", ".")) * SECONDS[unit] for unit in _UNITS)
    return -total if found["minus"] else total


def _worded_seconds(text: str) -> float:
    parts = _PART.findall(text)
    # A lone "5 m" is metres, and in "1h 5m" it is minutes.
    if _PART.sub("", text) not in ("", "-") or [unit for _, unit in parts] in ([], ["m"]):
        return np.nan
    total = sum(float(count) * SECONDS[SPELLINGS.get(unit, "minutes")] for count, unit in parts)
    return -total if text.startswith("-") else total
