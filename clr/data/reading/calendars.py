"""Times in SPSS, Stata and SAS: plain counts that a display format explains."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from clr.data.reading.durations import from_seconds
from clr.data.reading.messages import Log
from clr.data.reading.stored import in_calendar
from clr.formatting import quoted


class _Count(NamedTuple):
    """What a value counts: `seconds` each, since the day `origin`. A duration has no origin."""

    seconds: float
    origin: str | None = None


_DAYS, _SECONDS = _Count(86_400, "1960-01-01"), _Count(1, "1960-01-01")
# The first pattern that matches the whole format, less its width, holds.
_FORMATS = {
    "SPSS": {
        r"[AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR": _Count(1, "1582-10-14"),
        r"[DM]?TIME": _Count(1),
    },
    "Stata": {
        r"%-?t[cC](?:[Hh]{1,2}|MM|mm|SS|ss|\.s+|[aApP]\.?[mM]\.?|[:_ !])+": _Count(0.001),
        r"%-?t[cC].*": _Count(0.001, "1960-01-01"),
        r"%-?t?d.*": _DAYS,
    },
    "SAS": {
        r"DATETIME|DATEAMPM|MDYAMPM|DT[A-Z]+|NLDATM[A-Z]*|EURDFDT|(?:[BE]|IS)8601(?:D[NTXZ]|LX)": (
            _SECONDS
        ),
        r"TIME|TIMEAMPM|TOD|HHMM|MMSS|HOUR|NLTIM[A-Z]+|(?:[BE]|IS)8601(?:T[MXZ]|LZ)": _Count(1),
        r"DATE|(?:DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|JULIAN|JULDAY|YEAR|QTRR?"
        r"|(?:WEEK|WORD)DAT[EX]|WEEK[UVW]|WEEKDAY|DOWNAME|MONNAME|MONTH|DAY|MINGUO|NENGO"
        r"|NLDATE[A-Z]*|EURDF(?:DD|DE|MY|WDX|WKX)|(?:[BE]|IS)8601DA": _DAYS,
    },
}
_STATA_PERIODS = {"w": 52, "m": 12, "q": 4, "h": 2}  # in a year


def as_times(name: str, counts: np.ndarray, program: str, shown: str, log: Log) -> pd.Series | None:
    """The dates, periods or durations that `counts` stand for if the format `shown` says so."""
    if program == "Stata" and (period := re.match(r"%-?t([wmqh])", shown)):
        return _stata_periods(name, counts, period[1], log)
    if shown.startswith(("%tb", "%-tb")):
        log.note(f"Column {quoted(name)} counts days of a business calendar, and stays numbers.")
    if shown.startswith(("%tC", "%-tC")):
        log.note(f"Column {quoted(name)} counts leap seconds, so its times are up to 27 s late.")
    bare = shown if program == "Stata" else shown.upper().rstrip("0123456789.")
    for pattern, count in _FORMATS[program].items():
        if re.fullmatch(pattern, bare):
            with np.errstate(over="ignore"):
                spans = from_seconds(counts * count.seconds)
            # Stata can show only the clock of a full time.
            if count.origin is None and program == "Stata" and (np.abs(counts) > 1e10).any():
                continue
            if count.origin is None:
                return pd.Series(spans)
            times = np.datetime64(count.origin, "us") + spans
            if count.seconds < 1 or program == "SPSS":  # so large a double is only good to 2 µs
                times = (times + np.timedelta64(500, "us")).astype("datetime64[ms]")
            return pd.Series(in_calendar(name, times, ~np.isnan(counts), log))
    return None


def _stata_periods(name: str, counts: np.ndarray, unit: str, log: Log) -> pd.Series:
    """Months and quarters as periods. Half-years and weeks, which pandas lacks, as first days."""
    known = np.abs(counts) < 1e6
    years, part = np.divmod(np.where(known, counts, 0).astype(np.int64), _STATA_PERIODS[unit])
    starts = np.datetime64("1960", "Y") + years
    if unit == "w":
        days = starts.astype("datetime64[D]") + 7 * part
    else:
        days = starts.astype("datetime64[M]") + 12 // _STATA_PERIODS[unit] * part
    days[~known] = np.datetime64("NaT", "D")
    times = pd.Series(in_calendar(name, days, ~np.isnan(counts), log))
    return times.dt.to_period(unit.upper()) if unit in "mq" else times
