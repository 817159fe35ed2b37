"""Dates as people write them, with the day first and with the month first."""

import re
from datetime import date, time

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from clr.data.reading.cells import Parsed, distinct

_STAMP = (
    r"(?i)^(?P<day>.*?)(?:(?:T|,? +)(?P<clock>\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?)"
    r" ?(?P<zone>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?)?$"
)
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


def parse_dates(cells: pa.Array) -> Parsed:
    """The readings are keyed by `day_first`. Times are wall-clock ones: offsets are dropped."""
    stamps = cells.dictionary_encode()
    parts = pc.extract_regex(stamps.dictionary, _STAMP).flatten()
    # Days and clock times repeat far more often than whole stamps do.
    (day_codes, days), (clock_codes, clocks), (_, zones) = (
        distinct(part.take(stamps.indices)) for part in parts
    )
    both = np.array([*map(_parse_day, days), (None, None)], dtype="datetime64[us]")
    times = np.array([*map(_microseconds, clocks), None], dtype="timedelta64[us]")[clock_codes]
    day_first, month_first = both[day_codes].T + times

    remarks = []
    if len(zones) > 1:
        remarks.append("has times in several time zones. Each was read as its clock showed it.")
    if any(is_date(day) and not re.search(r"\d{4}", day) for day in days):
        span = f"{_FIRST_SHORT_YEAR} to {_FIRST_SHORT_YEAR + 99}"
        remarks.append(f"has two-digit years, which were read as {span}.")
    return Parsed.of({True: day_first, False: month_first}, remarks)


def is_date(text: str) -> bool:
    stamp = re.match(_STAMP, text)
    return stamp is not None and any(_parse_day(stamp["day"]))


def dates_from_numbers(numbers: np.ndarray) -> np.ndarray:
    """Spreadsheet day counts (45322) and packed dates (20240131), for a column known as dates."""
    # Smaller counts are before 1927, and more likely years or mistakes.
    seconds = np.where((numbers >= 10_000) & (numbers < 100_000), numbers, np.nan) * 86_400
    dates = _SPREADSHEET_EPOCH + seconds.round().astype("timedelta64[s]")
    packed = (numbers >= 10**7) & (numbers < 10**8)
    dates[packed] = [_date(n // 10_000, n // 100 % 100, n % 100) for n in numbers[packed]]
    return dates


def _parse_day(text: str) -> tuple[date | None, date | None]:
    """The date if the day comes first, and if the month does."""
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
    """The time since midnight, or None if no clock shows it."""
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
