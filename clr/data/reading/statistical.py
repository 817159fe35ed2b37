"""Read the columns of an SPSS, Stata or SAS file, with value labels, declared gaps and dates."""

import codecs
import os
import re
from collections import Counter
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from clr.data.parsing.cells import holds_flags, trimmed
from clr.data.parsing.dates import from_seconds
from clr.data.parsing.numbers import EXACT_AS_FLOAT
from clr.data.reading import limits
from clr.data.reading.grid import RawColumn, as_doubles, in_calendar
from clr.data.reading.isolation import ParserFailed, isolated
from clr.data.reading.messages import Log, damaged, unknown_encoding
from clr.errors import ClrError

_PROGRAMS = {"sav": "SPSS", "por": "SPSS", "dta": "Stata", "sas7bdat": "SAS", "xport": "SAS"}
_MEMORY = 8 * 10**9  # bytes: enough for the most cells allowed, if all are short texts
_TRANSPORT_RECORD = 80  # bytes
_BEST_PACKING = 1_100  # cells to a byte: SPSS's one byte a cell, then zlib at its very best


def read_dataset(stream: IO[bytes], form: str, encoding: str | None, log: Log) -> list[RawColumn]:
    program, size = _PROGRAMS[form], stream.seek(0, os.SEEK_END)
    log.fact("statistical_file_read", program=program)
    if form == "xport" and size % _TRANSPORT_RECORD:  # it states no count of rows to check
        raise damaged("SAS file")
    try:
        with isolated(stream, memory=_MEMORY, seconds=10 + size // 10_000) as ask:
            ask("Dataset", form, encoding and _iconv_name(encoding))
            declared = ask("describe")
            width = len(declared["column_names"])
            record = sum(declared["variable_storage_width"].values())
            height = declared["number_rows"] or (size // max(record, 1) if form == "xport" else 0)
            if not 0 <= height * width <= _BEST_PACKING * size:
                raise damaged(f"{program} file")
            limits.check_shape(height, width)
            about = ask("load", height * width or size, limits.MAX_CELLS // max(width, 1) + 1)
            limits.check_shape(about["number_rows"] or 0, width)
            columns = []
            for name in about["column_names"]:
                is_text = about["readstat_variable_types"].get(name) == "string"
                columns.append(_column(name, ask("column", name, is_text), about, program, log))
    except ParserFailed as error:
        if re.search("UnicodeDecodeError|encoding|character set", str(error)):
            raise ClrError(
                f"The text in this {program} file is not in the encoding that was expected. "
                "Name the right encoding, such as 'cp1252' or 'utf-8'."
            ) from error
        raise damaged(f"{program} file") from error
    if len({len(column.cells) for column in columns}) > 1:
        raise damaged(f"{program} file")
    log.labels.update({k: v for k, v in about["column_names_to_labels"].items() if k and v})
    if declared["missing_ranges"]:
        log.fact("declared_gaps_read", *declared["missing_ranges"])
    return columns


def _iconv_name(encoding: str) -> str:
    try:
        return codecs.lookup(encoding).name.replace("iso8859", "iso-8859").replace("_", "-")
    except (LookupError, ValueError) as error:
        raise unknown_encoding(encoding) from error


def _column(name: str, values: Any, about: dict[str, Any], program: str, log: Log) -> RawColumn:
    """Return one variable as a column. `values` are a list of texts or an array of doubles."""
    rows, title = np.arange(1, len(values) + 1), name or ""
    if isinstance(values, list):
        cells = trimmed(pa.array(values, pa.string()))
    else:
        shown = about["original_variable_types"].get(name) or ""
        if (times := _as_times(title, values, program, shown, log)) is not None:
            if times.dtype.kind == "M":
                return RawColumn(title, pa.array(times), rows)
            counts = _numbers(values, is_single=False)
            return RawColumn(title, counts, rows, times, codes=counts)
        cells = _numbers(values, is_single=about["readstat_variable_types"].get(name) == "float")
    labels = about["variable_value_labels"].get(name, {})
    is_ordered = about["variable_measure"].get(name) == "ordinal"
    return _labelled(RawColumn(title, cells, rows), labels, is_ordered, log)


def _numbers(values: np.ndarray, *, is_single: bool) -> pa.Array:
    """Return stored numbers, as integers if all are whole. SPSS and SAS store only doubles."""
    if ((np.abs(values) < EXACT_AS_FLOAT) & (values == np.floor(values))).all():
        return pa.array(values.astype(np.int64))
    return as_doubles(
        pa.array(values.astype(np.float32) if is_single else values, from_pandas=True)
    )


def _labelled(column: RawColumn, labels: dict[Any, str], is_ordered: bool, log: Log) -> RawColumn:
    """Return the column with its labels as levels, unless few values have one (99 "Refused")."""
    labels = {code: label.strip() for code, label in labels.items() if label and label.strip()}
    codes = sorted(column.cells.drop_null().unique().to_pylist()) if labels else []
    named = [code for code in codes if code in labels]
    if not named:
        return column
    is_text = column.cells.type == pa.string()
    is_ends_only = len(codes) > 2 and len(labels) == 2 and named == [codes[0], codes[-1]]
    if not is_text and (2 * len(named) <= len(codes) or is_ends_only):
        log.note("partly_labelled", column.name, codes=named, labels=[labels[c] for c in named])
        return column
    plain = {code: code if is_text else f"{code:.15g}" for code in codes}
    levels = [labels.get(code, plain[code]) for code in codes]
    uses = Counter(levels)
    # Two codes with one label are still two answers.
    levels = [
        level if uses[level] == 1 else f"{level} ({plain[code]})"
        for code, level in zip(codes, levels, strict=True)
    ]
    log.fact("value_labels_read")
    places = pc.index_in(column.cells, pa.array(codes, column.cells.type))
    text = pa.array(levels, pa.string()).take(places)
    stored = None
    if not holds_flags(text):
        stored = pd.Series(pd.Categorical(text.to_pandas(), [*dict.fromkeys(levels)], is_ordered))
    return RawColumn(column.name, text, column.rows, stored, codes=column.cells)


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
_MOST_PERIODS = 1e6  # more lie beyond the year 9999 in any unit
_LONGEST_CLOCK = 1e10  # milliseconds, or 116 days; a larger count is a date shown as a clock


def _as_times(
    name: str, counts: np.ndarray, program: str, shown: str, log: Log
) -> pd.Series | None:
    """Return the dates, periods or durations meant by `counts`, if the format `shown` is one."""
    if program == "Stata" and (period := re.match(r"%-?t([wmqh])", shown)):
        return _stata_periods(name, counts, period[1], log)
    if shown.startswith(("%tb", "%-tb")):
        log.note("business_calendar", name)
    if shown.startswith(("%tC", "%-tC")):
        log.note("leap_seconds", name)
    bare = shown if program == "Stata" else shown.upper().rstrip("0123456789.")
    for pattern, count in _FORMATS[program].items():
        if re.fullmatch(pattern, bare):
            with np.errstate(over="ignore"):
                spans = from_seconds(counts * count.seconds)
            is_date = program == "Stata" and (np.abs(counts) > _LONGEST_CLOCK).any()
            if count.origin is None and is_date:
                continue
            if count.origin is None:
                return pd.Series(spans)
            times = np.datetime64(count.origin, "us") + spans
            if count.seconds < 1 or program == "SPSS":  # so large a double is only good to 2 µs
                times = (times + np.timedelta64(500, "us")).astype("datetime64[ms]")
            return pd.Series(in_calendar(name, times, ~np.isnan(counts), log))
    return None


def _stata_periods(name: str, counts: np.ndarray, unit: str, log: Log) -> pd.Series:
    """Return months and quarters as periods, and weeks and half-years as their first days."""
    known = np.abs(counts) < _MOST_PERIODS
    years, part = np.divmod(np.where(known, counts, 0).astype(np.int64), _STATA_PERIODS[unit])
    starts = np.datetime64("1960", "Y") + years
    if unit == "w":
        days = starts.astype("datetime64[D]") + 7 * part
    else:
        days = starts.astype("datetime64[M]") + 12 // _STATA_PERIODS[unit] * part
    days[~known] = np.datetime64("NaT", "D")
    times = pd.Series(in_calendar(name, days, ~np.isnan(counts), log))
    return times.dt.to_period(unit.upper()) if unit in "mq" else times
