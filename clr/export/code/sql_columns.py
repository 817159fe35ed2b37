"""Columns and conditions in SQL, to mean what they mean in a table."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta

from clr.data.columns import ANY_NO, ANY_YES, Kind
from clr.data.times import TICKS
from clr.export.code.dialects import Dialect
from clr.records.setup import ColumnInfo
from clr.rules.conditions import COMPARISONS, Condition, show_value, single_twin

_OPERATORS = {"==": "=", "!=": "<>"}
_NOT_FINITE = ("inf", "-inf", "infinity", "-infinity", "nan")
_OFFSET = re.compile(r"UTC(?:([-+])(\d\d):(\d\d))?")


@dataclass(frozen=True)
class Columns:
    """The columns of the table `t`."""

    dialect: Dialect
    known: Mapping[str, ColumnInfo]
    gap_codes: Mapping[str, tuple[float, ...]]

    def tests(self, condition: Condition) -> list[str]:
        """What must all be true for the condition to hold."""
        name, value, kind = condition.column, condition.value, condition.kind
        op = _OPERATORS.get(condition.op, condition.op)
        match value:
            case bool():
                return [self._says(name, value == (op == "="))]
            case float():
                return [self._compared(condition, value), self.has(name, "number")]
            case datetime():
                return [self._dated(name, op, value)]
            case timedelta():
                return [f"{self.seconds(name)} {op} {literal(value.total_seconds())}"]
            case None:
                kind = self.known[name].kind if name in self.known else None
                return [self.has(name, kind) if op == "present" else self.lacks(name, kind)]
        levels = ", ".join(map(self.dialect.text, condition.levels))
        listed = f"{op.upper()} ({levels})" if isinstance(value, tuple) else f"{op} {levels}"
        may_be_a_gap = op in ("<>", "not in") or name in self.gap_codes
        return [f"{self.level(name)} {listed}", *[self.has(name, kind)] * may_be_a_gap]

    def has(self, name: str, kind: Kind | None) -> str:
        """Return a test that is true where the column has a value of this kind.

        Elsewhere it is false or NULL. A code for a gap is not a value.
        """
        test, codes = self._is_filled(name, kind), self.gap_codes.get(name)
        if not codes or kind in ("date", "duration"):
            return test
        if kind == "number":
            return f"{test} AND {self.number(name)} NOT IN ({', '.join(map(literal, codes))})"
        # Some databases stop at text that is cast to a number, so the code is compared as text.
        spellings = (text for code in codes for text in (show_value(code), repr(code)))
        return f"{test} AND NOT {self._among(name, dict.fromkeys(spellings))}"

    def _is_filled(self, name: str, kind: Kind | None) -> str:
        info, dialect = self.known.get(name), self.dialect
        if kind == "flag" or (kind == "number" and info and info.kind == "flag"):
            return f"{self.number(name)} IS NOT NULL"
        if kind == "number":
            return self._fill(dialect.is_number, name)
        if kind is None:
            return f"NOT {self._among(name, _NOT_FINITE)}"
        if kind == "category" and dialect.name and info and info.levels and "" not in info.levels:
            return self._fill(dialect.is_text, name)  # an imported file has '' for its gaps
        if kind == "category" or dialect.name is None:
            return self._fill("{x} IS NOT NULL", name)
        return f"{self._moment(name) if kind == 'date' else self.seconds(name)} IS NOT NULL"

    def lacks(self, name: str, kind: Kind | None) -> str:
        return self.dialect.fails.format(test=self.has(name, kind))

    def number(self, name: str) -> str:
        if name in self.known and self.known[name].kind == "flag":
            yes, no = self._says(name, True), self._says(name, False)
            return f"CASE WHEN {yes} THEN 1e0 WHEN {no} THEN 0e0 END"
        return self._fill(self.dialect.number, name)

    def level(self, name: str) -> str:
        return self._fill(self.dialect.level, name)

    def seconds(self, name: str) -> str:
        ticks, _ = TICKS[self.known[name].tick]
        return self._fill(self.dialect.seconds, name, ticks=f"{ticks}e0")

    def seconds_since(self, name: str, origin: datetime) -> str:
        return self.dialect.since.format(x=self._moment(name), origin=self._instant(origin))

    def _compared(self, condition: Condition, cut: float) -> str:
        """A 32-bit column holds 0.3 as 0.30000001…, which must then fall on the side of 0.3."""
        number, compare = self.number(condition.column), COMPARISONS[condition.op]
        test = f"{number} {_OPERATORS.get(condition.op, condition.op)} {literal(cut)}"
        twin = single_twin(condition)
        if twin is None or not self.known[condition.column].needs_double:
            return test
        joined = "OR {} =" if compare(cut, cut) else "AND {} <>"
        return f"({test} {joined.format(number)} {literal(twin)})"

    def _dated(self, name: str, op: str, value: datetime) -> str:
        if self.dialect.name is not None:
            return f"{self._moment(name)} {op} {self._instant(value)}"
        # This may run on SQLite, which compares text. Midnight has a short and a long spelling.
        short, long = map(self.dialect.text, (show_value(value), value.isoformat(" ")))
        column = self._fill("{x}", name)
        if op in ("=", "<>"):
            return f"{column} {'NOT ' * (op == '<>')}BETWEEN {short} AND {long}"
        return f"{column} {op} {short if op in ('<', '>=') else long}"

    def _moment(self, name: str) -> str:
        column, zone, shift = self._fill("{x}", name), self.known[name].zone, 0
        if zone is not None:
            if fixed := _OFFSET.fullmatch(zone):  # as a zone's name, it would count westwards
                sign, hours, minutes = fixed.groups("0")
                zone, shift = "UTC", int(sign + "60") * (60 * int(hours) + int(minutes))
            column = self._fill(
                self.dialect.on_clock, name, zone=self.dialect.text(zone), shift=shift
            )
        return self.dialect.moment.format(x=column)

    def _instant(self, value: datetime) -> str:
        exact, whole = (self.dialect.text(value.isoformat(" ", s)) for s in ("auto", "seconds"))
        fraction = literal(value.microsecond / 1e6)
        return self.dialect.instant.format(x=exact, whole=whole, fraction=fraction)

    def _says(self, name: str, yes: bool) -> str:
        words = ANY_YES if yes else ANY_NO
        # Some databases lower only the letters of ASCII.
        shouted = {word.upper().encode().lower().decode() for word in words}
        return self._among(name, sorted(words | shouted))

    def _among(self, name: str, words: Iterable[str]) -> str:
        listed = ", ".join(map(self.dialect.text, words))
        return f"{self._fill(self.dialect.word, name)} IN ({listed})"

    def _fill(self, template: str, name: str, **others: object) -> str:
        # Unqualified, the name of a column that does not exist would pass for text in SQLite.
        return template.format(x=f"t.{self.dialect.quoted(name)}", **others)


def literal(value: float) -> str:
    """Without an exponent, SQL takes 0.1 for an exact decimal, which rounds in its own way."""
    text = show_value(float(value))
    return text if "e" in text or "." not in text else f"{text}e0"
