"""Parse dates, with the day first and with the month first, and durations."""

import re
from datetime import date, time

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from clr.data.parsing.cells import Parsed, distinct, matches
from clr.data.times import SECONDS, SPELLINGS, Unit
from clr.notes import note

_STAMP = (
    r"(?i)^(?P<day>.*?)(?:(?:T|,? +)(?P<clock>\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?)"
    r" ?(?P<zone>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?)?$"
)
_ISO_STAMP = r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?"
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.](\d\d?)[-/.](\d\d?)|-(\d\d)|年(\d\d?)月(\d\d?)日)")
# With a short year, dots need padding: 1.2.10 is more likely a version than a date.
_YEAR_LAST = re.compile(
    r"(\d\d?)[-/](\d\d?)[-/](\d{4}|\d\d)|(\d\d?)\. ?(\d\d?)\. ?(\d{4})|(\d\d)\.(\d\d)\.(\d\d)"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_DAY, _MONTH = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<month>[a-z]{3,9})"
_YEAR, _GAP = r"(?P<year>\d{4}|\d\d)", r"[-/., ]"
_NAMED = [
    re.compile(rf"{_DAY}{_GAP}*{_MONTH}{_GAP}*{_YEAR}"),
    re.compile(rf"{_MONTH}{_GAP}+{_DAY}{_GAP}+{_YEAR}"),
    re.compile(rf"(?P<year>\d{{4}}){_GAP}{_MONTH}{_GAP}{_DAY}"),
    re.compile(rf"{_MONTH}{_GAP}+(?P<year>\d{{4}})"),
]
# Not the calendar module's names, which follow the machine's language.
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_FIRST_SHORT_YEAR = 1969  # as POSIX has it
_SPREADSHEET_EPOCH = np.datetime64("1899-12-30", "us")
# Day counts from 1927 to 2173. Smaller numbers are more likely years or mistakes.
_DAY_COUNTS = 10_000, 100_000


def parse_dates(cells: pa.Array) -> Parsed:
    """Return the cells' values under `day_first` True and False. Time zones are dropped."""
    stamps = cells.dictionary_encode()
    parts = pc.extract_regex(stamps.dictionary, _STAMP).flatten()
    # Days and clock times repeat far more often than whole stamps do.
    (day_codes, days), (clock_codes, clocks), (_, zones) = (
        distinct(part.take(stamps.indices)) for part in parts
    )
    both = np.array([*map(_parse_day, days), (None, None)], dtype="datetime64[us]")
    times = np.array([*map(_microseconds, clocks), None], dtype="timedelta64[us]")[clock_codes]
    day_first, month_first = both[day_codes].T + times

    notes = [note("several_time_zones")] if len(zones) > 1 else []
    if any(is_date(day) and not re.search(r"\d{4}", day) for day in days):
        notes.append(note("two_digit_years", first=_FIRST_SHORT_YEAR))
    is_standard = bool(matches(stamps.dictionary, _ISO_STAMP).all())
    return Parsed.of({True: day_first, False: month_first}, is_standard, notes)


def is_date(text: str) -> bool:
    stamp = re.match(_STAMP, text)
    return stamp is not None and any(_parse_day(stamp["day"]))


def dates_from_numbers(numbers: np.ndarray) -> np.ndarray:
    """Return the dates meant by day counts (45322) or packed dates (20240131), or NaT."""
    is_count = (numbers >= _DAY_COUNTS[0]) & (numbers < _DAY_COUNTS[1])
    seconds = np.where(is_count, numbers, np.nan) * SECONDS["days"]
    dates = _SPREADSHEET_EPOCH + seconds.round().astype("timedelta64[s]")
    packed = (numbers >= 10**7) & (numbers < 10**8)
    dates[packed] = [_date(n // 10_000, n // 100 % 100, n % 100) for n in numbers[packed]]
    return dates


def _parse_day(text: str) -> tuple[date | None, date | None]:
    """Return the date if the day comes first, and the date if the month does."""
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = filter(None, match.groups())
        return _date(_year(year), second, first), _date(_year(year), first, second)
    if match := _YEAR_FIRST.fullmatch(text):
        only = _date(*filter(None, match.groups()))
    else:
        only = _named_date(_WEEKDAY.sub("", text.casefold()))
    return only, only


def _named_date(text: str) -> date | None:
    for pattern in _NAMED:
        if match := pattern.fullmatch(text):
            for month, name in enumerate(_MONTHS, start=1):
                if name.startswith(match["month"]):
                    return _date(_year(match["year"]), month, match.groupdict().get("day", 1))
    return None


def _year(text: str) -> int:
    if len(text) == 4:
        return int(text)
    return _FIRST_SHORT_YEAR + (int(text) - _FIRST_SHORT_YEAR) % 100


def _date(year: str | float, month: str | float, day: str | float = 1) -> date | None:
    try:
        # Four digits below 1000, as in 0012-03, are a code.
        return date(int(year), int(month), int(day)) if int(year) >= 1000 else None
    except ValueError:
        return None


def _microseconds(clock: str) -> int | None:
    """Return the microseconds since midnight, or None for an impossible time."""
    digits, half = clock.lower().rstrip(" apm"), clock.lower()[-2:]
    hours, _, rest = (digits or "0:00").partition(":")
    hour = int(hours)
    if half in ("am", "pm") and hour <= 12:
        hour = hour % 12 + 12 * (half == "pm")
    try:
        read = time.fromisoformat(f"{hour:02}:{rest}")
    except ValueError:
        return None
    return ((read.hour * 60 + read.minute) * 60 + read.second) * 10**6 + read.microsecond


# Durations are written as 1:20:07, 2 days 01:20:07, PT1H20M7S or 1 h 20 min.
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
    """Return the cells as timedelta64[us], with NaT for one that is no duration."""
    codes, texts = distinct(cells)
    return from_seconds(np.array([*map(_seconds, texts), np.nan]))[codes]


def from_seconds(seconds: np.ndarray) -> np.ndarray:
    """Return seconds as timedelta64[us].

    Whole seconds are converted apart from their fraction, since a double has too few digits.
    """
    known = np.abs(seconds) < _LONGEST_SECONDS
    fraction, whole = np.modf(np.where(known, seconds, 0))
    ticks = whole.astype(np.int64) * 10**6 + (fraction * 1e6).round().astype(np.int64)
    return np.where(known, ticks.astype("timedelta64[us]"), np.timedelta64("NaT", "us"))


def is_duration(text: str) -> bool:
    return not np.isnan(_seconds(text))


def shows_durations(cells: pa.Array) -> bool:
    """Return whether some cell must be a duration. 1:20:07 may be a time of day."""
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
