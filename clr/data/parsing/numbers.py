"""Parse numbers as people write them, under a decimal point and under a decimal comma."""

import math
import re
import unicodedata
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from clr.data.parsing.cells import Parsed, as_mask, distinct, matches, trimmed
from clr.notes import note

EXACT_AS_FLOAT = 2.0**53  # a double holds every whole number below this
_TRIAL_CELLS = 100

_PLAIN = r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?"
# No thousands separator follows a zero or more than three digits: 0,435 and 1234,567 are decimals.
_EITHER_WAY = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"
_CURRENCY = (
    r"(?:US|AU|CA|NZ|HK|[ACRS])?\$|[£¥€¢₠-₿]|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN"
    r"|kr\.?|zł|Kč"
)
_WITH_SYMBOLS = re.compile(
    rf"(?P<before>(?:[-+( ]|{_CURRENCY}){{0,5}})"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?)(?:[eE](?P<exponent>[+-]?[0-9]{1,4}))?"
    rf"(?P<after>(?:[-)% ]|{_CURRENCY}){{0,5}})"
)
# Groups of three, or the Indian lakh and crore, then any decimals.
_DIGITS = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?P<group>[{group}' ])(?:(?:\d{{3}}(?P=group))*|(?:\d\d,)+)\d{{3}})"
        rf"(?:[{mark}]\d+)?"
    )
    for mark, group in [(".", ","), (",", ".")]
}
_LOOKALIKES = str.maketrans("−–’", "--'", "\u200e\u200f")
_NO_SIGNS = str.maketrans("", "", "-+() ")
_BARE = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}
# The space tells a measure from a code such as 3a.
_MEASURE = re.compile(r"(.*\d)(?:\s|(?=°))([^\d\s]\S{0,7})")
_INFINITY = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE)


class _Number(NamedTuple):
    """One cell's value under each decimal mark, or NaN.

    `unit` is its currency sign, "%" or "", and None if the cell is not a number.
    """

    with_point: float = np.nan
    with_comma: float = np.nan
    unit: str | None = None


def parse_numbers(cells: pa.Array) -> Parsed:
    """Return the cells' values under each decimal mark, "." and ","."""
    with_point, with_comma = np.full((2, len(cells)), np.nan)
    is_plain, values = _plain_values(cells)
    plain = cells.filter(is_plain)
    has_point, has_comma = (as_mask(pc.match_substring(plain, mark)) for mark in ".,")
    either = (has_point | has_comma) & (pc.binary_length(plain).to_numpy() <= len("-123.456"))
    either[either] = matches(plain.filter(either), _EITHER_WAY)
    thousands = np.full(len(plain), np.nan)
    thousands[either] = (values[either] * 1000).round()
    with_point[is_plain] = np.where(has_comma, thousands, values)
    with_comma[is_plain] = np.where(has_point, thousands, values)

    # What is left is slow to read, so each distinct text is read once.
    codes, texts = distinct(cells.filter(~is_plain))
    points, commas, signs = zip(*map(_parse_number, texts), _Number(), strict=True)
    with_point[~is_plain], with_comma[~is_plain] = np.array([points, commas])[:, codes]
    units = {sign for sign in signs if sign is not None} | ({""} if len(plain) else set())
    notes = [note("percentages_read", has_others=len(units) > 1)] if "%" in units else []
    if len(currencies := sorted(units - {"", "%"})) > 1:
        notes.append(note("mixed_currencies", currencies=currencies))
    is_standard = not texts and not has_comma.any()
    return Parsed.of({".": with_point, ",": with_comma}, is_standard, notes)


def is_number(text: str) -> bool:
    return _parse_number(text).unit is not None


def shared_unit(texts: list[str]) -> str | None:
    """Return the unit that follows most of these numbers, as in "5 kg", if no other does."""
    found = [match for text in texts if (match := _MEASURE.fullmatch(text))]
    units = [match[2] for match in found if is_number(match[1]) and not is_number(match[0])]
    return units[0] if 2 * len(units) > len(texts) and len(set(units)) == 1 else None


def without_unit(cells: pa.Array, unit: str) -> pa.Array:
    """Return the cells with `unit` taken off the end of those that have it."""
    if not unit:
        return cells
    bare = pc.utf8_slice_codeunits(cells, 0, -len(unit))
    return trimmed(pc.if_else(pc.ends_with(cells, unit), bare, cells))


def exact_integers(cells: pa.Array) -> np.ndarray | None:
    """Return the cells as int64 with every digit exact, or None if any is not one."""
    try:
        return None if cells.null_count else cells.cast(pa.int64()).to_numpy()
    except pa.ArrowInvalid:
        return None


def number_text(value: float) -> str:
    """Return text that `parse_numbers` reads as `value` under either decimal mark."""
    text = repr(value).removesuffix(".0")
    return text + "0" if re.fullmatch(_EITHER_WAY, text) else text


def _parse_number(text: str) -> _Number:
    # Full-width digits and no-break spaces become plain ones, but 10² must not become 102.
    if not text.isascii() and all(unicodedata.category(c) != "No" for c in text):
        text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
    parts = _WITH_SYMBOLS.fullmatch(text)
    if not parts:
        return _Number(float(text), float(text), "") if _INFINITY.fullmatch(text) else _Number()
    symbols = parts["before"] + parts["after"]
    signs = "".join(c for c in symbols if c in "-+()")
    if signs not in ("", "+", "-", "()"):
        return _Number()
    # Shifting the exponent keeps 7% exactly the 0.07 that a workbook would store.
    exponent = int(parts["exponent"] or 0) - 2 * ("%" in symbols)
    sign = "-" if signs in ("-", "()") else ""

    def value(mark: str) -> float:
        if not _DIGITS[mark].fullmatch(parts["digits"]):
            return np.nan
        return float(f"{sign}{parts['digits'].translate(_BARE[mark])}e{exponent}")

    with_point, with_comma = value("."), value(",")
    if math.isnan(with_point) and math.isnan(with_comma):
        return _Number()
    return _Number(with_point, with_comma, symbols.translate(_NO_SIGNS))


def _plain_values(cells: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Return where the cells are bare numbers, and their values if any mark is decimal."""
    # A cast is quick when it succeeds and slow when it fails, so a few cells go first.
    with suppress(pa.ArrowInvalid):
        cells[:_TRIAL_CELLS].cast(pa.float64())
        return as_mask(cells.is_valid()), cells.drop_null().cast(pa.float64()).to_numpy()
    is_plain = matches(cells, _PLAIN)
    pointed = pc.replace_substring(cells.filter(is_plain), ",", ".")
    return is_plain, pointed.cast(pa.float64()).to_numpy()
