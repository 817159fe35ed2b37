"""The columns of an SPSS, Stata or SAS file, with value labels, declared gaps and dates."""

import codecs
import os
import re
from collections import Counter
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from clr.data.reading import limits
from clr.data.reading.calendars import as_times
from clr.data.reading.cells import RawColumn, trimmed
from clr.data.reading.isolation import ParserFailed, isolated
from clr.data.reading.messages import Log, damaged, unknown_encoding
from clr.data.reading.stored import widened
from clr.data.reading.words import holds_flags
from clr.errors import ClrError
from clr.formatting import listed, quoted

_PROGRAMS = {"sav": "SPSS", "por": "SPSS", "dta": "Stata", "sas7bdat": "SAS", "xport": "SAS"}
_MEMORY = 8 * 10**9  # the most cells, were they all short texts
_TRANSPORT_RECORD = 80  # bytes
_BEST_PACKING = 1_100  # cells to a byte: SPSS's one byte a cell, then zlib at its very best


def read_dataset(stream: IO[bytes], form: str, encoding: str | None, log: Log) -> list[RawColumn]:
    program, size = _PROGRAMS[form], stream.seek(0, os.SEEK_END)
    log.fact(f"{program} file")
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
    if with_gaps := [*map(quoted, declared["missing_ranges"])]:
        log.fact(f"the codes declared as missing in {listed(with_gaps)} read as missing")
    return columns


def _iconv_name(encoding: str) -> str:
    try:
        return codecs.lookup(encoding).name.replace("iso8859", "iso-8859").replace("_", "-")
    except (LookupError, ValueError) as error:
        raise unknown_encoding(encoding) from error


def _column(name: str, values: Any, about: dict[str, Any], program: str, log: Log) -> RawColumn:
    """`values` are a list of texts, or an array of doubles."""
    rows, title = np.arange(1, len(values) + 1), name or ""
    if isinstance(values, list):
        cells = trimmed(pa.array(values, pa.string()))
    else:
        shown = about["original_variable_types"].get(name) or ""
        if (times := as_times(title, values, program, shown, log)) is not None:
            if times.dtype.kind == "M":
                return RawColumn(title, pa.array(times), rows)
            counts = _numbers(values, is_single=False)
            return RawColumn(title, counts, rows, times, codes=counts)
        cells = _numbers(values, is_single=about["readstat_variable_types"].get(name) == "float")
    labels = about["variable_value_labels"].get(name, {})
    is_ordered = about["variable_measure"].get(name) == "ordinal"
    return _labelled(RawColumn(title, cells, rows), labels, is_ordered, log)


def _numbers(values: np.ndarray, *, is_single: bool) -> pa.Array:
    """SPSS and SAS store every number as a double. Whole ones come out as they would from CSV."""
    if ((np.abs(values) < 2**53) & (values == np.floor(values))).all():
        return pa.array(values.astype(np.int64))
    return widened(pa.array(values.astype(np.float32) if is_single else values, from_pandas=True))


def _labelled(column: RawColumn, labels: dict[Any, str], is_ordered: bool, log: Log) -> RawColumn:
    """Labels become levels, unless they name only a few points of a scale, as in 99 'Refused'."""
    labels = {code: label.strip() for code, label in labels.items() if label and label.strip()}
    codes = sorted(column.cells.drop_null().unique().to_pylist()) if labels else []
    named = [code for code in codes if code in labels]
    if not named:
        return column
    is_text = column.cells.type == pa.string()
    is_ends_only = len(codes) > 2 and len(labels) == 2 and named == [codes[0], codes[-1]]
    if not is_text and (2 * len(named) <= len(codes) or is_ends_only):
        log.note(
            f"Column {quoted(column.name)} was read as numbers, since only some have labels: "
            f"{listed(f'{code:.15g} is {quoted(labels[code])}' for code in named)}. "
            "If such a code marks a missing value, declare it so in the file."
        )
        return column
    plain = {code: code if is_text else f"{code:.15g}" for code in codes}
    levels = [labels.get(code, plain[code]) for code in codes]
    uses = Counter(levels)
    # Two codes with one label are still two answers.
    levels = [
        level if uses[level] == 1 else f"{level} ({plain[code]})"
        for code, level in zip(codes, levels, strict=True)
    ]
    log.fact("value labels read as levels")
    places = pc.index_in(column.cells, pa.array(codes, column.cells.type))
    text = pa.array(levels, pa.string()).take(places)
    stored = None
    if not holds_flags(text):
        stored = pd.Series(pd.Categorical(text.to_pandas(), [*dict.fromkeys(levels)], is_ordered))
    return RawColumn(column.name, text, column.rows, stored, codes=column.cells)
