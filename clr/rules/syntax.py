"""Rules as text that people type. The text is parsed into conditions and never evaluated."""

import re
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta
from itertools import product
from typing import NamedTuple, NoReturn, cast

from clr.data import times
from clr.errors import ClrError, unknown_name
from clr.rules import MAX_RULE_TERMS
from clr.rules.conditions import Condition, Op, Value, along, show_value

# These limits keep a very long or deeply bracketed text from hanging the parser.
MAX_LENGTH = 50_000  # characters
MAX_CONDITIONS = 200  # in a term
_MAX_NESTING = 20  # of brackets

_END = r"""(?![^\s()<>=!≤≥≠"'`])"""  # a date or a number must not run on into a word
_TOKEN = re.compile(
    rf"""\s*(?:
      `(?P<name>(?:[^`]|``)*)`
    | (?P<text>"(?:[^"]|"")*"|'(?:[^']|'')*')
    | (?i:in)\s*\((?P<list>(?:"[^"]*"|'[^']*'|[^()"'])*)\)
    | (?P<date>\d{{4}}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?){_END}
    | (?P<number>[-+−]?(?:(?:\d{{1,3}}(?:,\d{{3}}){{2,}}|\d++)\.?\d*+|\.\d+)(?:[eE][-+]?\d+)?){_END}
    | (?P<op><=|>=|==|!=|<>|[<>=≤≥≠])
    | (?P<bracket>[()])
    | (?P<word>[^\s()<>=!≤≥≠"'`]+)
    )""",
    re.VERBOSE,
)
_SPELLINGS = {"≤": "<=", "≥": ">=", "≠": "!=", "<>": "!=", "=": "=="}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_FLAGS = {"true": True, "yes": True, "false": False, "no": False}
_KEYWORDS = ("and", "or", "is", "not")
_EVERY_ROW = "every row"

_LEVEL = re.compile(r"""\s*(?:("(?:[^"]|"")*"|'(?:[^']|'')*')\s*|([^,"']+))(?:,|$)""")

Dnf = list[list[Condition]]
Orders = Callable[[str], tuple[str, ...]]


class _Token(NamedTuple):
    kind: str
    text: str


def read(text: str, order_of: Orders = lambda column: ()) -> Dnf:
    """Return the terms of a typed rule, with brackets multiplied out.

    `order_of` gives the levels of an ordered category, so that `size <= M` can be read too.
    """
    _check_length(text)
    if text.strip().casefold() == _EVERY_ROW:
        return [[]]
    return _Parser(text, order_of).rule()


def with_names_quoted(text: str, names: Iterable[str]) -> str:
    """Put backticks round these column names, so that a rule can be typed as it is shown."""
    _check_length(text)
    known = "|".join(re.escape(name) for name in sorted(names, key=len, reverse=True) if name)
    # A column stands before a comparison, and after nothing but a joining word or another one.
    lead = r"^\s*|[(<>=≤≥]\s*|\s(?i:and|or)\s+"
    column = rf"(?P<lead>{lead})(?P<name>{known})(?=\s*[<>=!≤≥≠]|\s+(?:is\s|(?:not\s+)?in\s*\())"
    in_quotes = '`[^`]*`|"[^"]*"'

    def quote(found: re.Match[str]) -> str:
        return found["lead"] + _in_backticks(found["name"]) if found["name"] else found[0]

    return re.sub(f"{column}|{in_quotes}", quote, text) if known else text


def write(terms: Iterable[Iterable[Condition]]) -> str:
    """Return the terms as text that `read` turns back into the same terms."""
    return " or ".join(" and ".join(map(_write_condition, term)) or _EVERY_ROW for term in terms)


def _check_length(text: str) -> None:
    if len(text) > MAX_LENGTH:
        raise ClrError(
            f"A rule may have at most {MAX_LENGTH:,} characters. Write a shorter one, or add a "
            "yes/no column to the table and use that."
        )


def _write_condition(condition: Condition) -> str:
    name, value = condition.column, condition.value
    if not name.isidentifier() or name.casefold() in _KEYWORDS:
        name = _in_backticks(name)
    if value is None:
        return f"{name} is {'missing' if condition.op == 'missing' else 'not missing'}"
    if isinstance(value, tuple):
        levels = (each if re.fullmatch(r"\w+", each) else _in_quotes(each) for each in value)
        return f"{name} {condition.op} ({', '.join(levels)})"
    shown = _in_quotes(value) if isinstance(value, str) else show_value(value)
    return f"{name} {condition.op} {shown}"


def _in_quotes(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _unquoted(text: str) -> str:
    return text[1:-1].replace(text[0] * 2, text[0])


def _levels(text: str) -> tuple[str, ...]:
    levels, place, end = [], 0, len(text.rstrip())
    while place < end and (found := _LEVEL.match(text, place)):
        levels.append(_unquoted(found[1]) if found[1] else found[2].strip())
        place = found.end()
    if place < end or not levels:
        raise ClrError(
            f"The list of levels ({text[:60]}) cannot be read. Put commas between them, and quotes "
            'round one with symbols: size in (XS, S, "M, long")'
        )
    return tuple(levels)


def _in_backticks(name: str) -> str:
    return "`" + name.replace("`", "``") + "`"


class _Parser:
    """A recursive-descent parser. `tokens` is a stack, with the next token last."""

    def __init__(self, text: str, order_of: Orders) -> None:
        self.order_of = order_of
        self.tokens: list[_Token] = []
        text, position = text.rstrip(), 0
        while position < len(text):
            if not (match := _TOKEN.match(text, position)):
                rest = text[position:].strip()[:30]
                raise ClrError(f"The rule cannot be read from {rest!r} on. Is a quote left open?")
            kind, position = str(match.lastgroup), match.end()
            is_keyword = kind == "word" and match[kind].casefold() in _KEYWORDS
            is_marker = is_keyword or kind == "bracket"
            self.tokens.append(_Token(match[kind].casefold() if is_marker else kind, match[kind]))
        self.tokens = [_Token("end", ""), *reversed(self.tokens)]

    def rule(self) -> Dnf:
        terms = self._any_of(0)
        if not self._take("end"):
            self._fail("'and' or 'or'")
        return terms

    def _any_of(self, nesting: int) -> Dnf:
        terms = self._all_of(nesting)
        while self._take("or"):
            terms = _within_limits(terms + self._all_of(nesting))
        return terms

    def _all_of(self, nesting: int) -> Dnf:
        terms = self._factor(nesting)
        while self._take("and"):
            terms = _within_limits([a + b for a, b in product(terms, self._factor(nesting))])
        return terms

    def _factor(self, nesting: int) -> Dnf:
        if nesting >= _MAX_NESTING or not self._take("("):
            return [self._comparison()]
        terms = self._any_of(nesting + 1)
        if not self._take(")"):
            self._fail("a closing bracket")
        return terms

    def _comparison(self) -> list[Condition]:
        if self._starts_with_a_bound():
            low, op, column = self._value(), self._op(), self._column()
            first = self._compared(column, _MIRRORED.get(op, op), low)
            if self.tokens[-1].kind != "op":
                return [first]
            return [first, self._compared(column, self._op(), self._value())]
        column = self._column()
        outside = self.tokens[-2:-1] and self.tokens[-2].kind == "list" and self._take("not")
        if token := self._take("list"):
            order = self.order_of(column)
            levels = _levels(token.text)
            if set(levels) <= set(order):
                levels = tuple(sorted(levels, key=order.index))
            return [Condition(column, "not in" if outside else "in", levels, order=order)]
        if not self._take("is"):
            return [self._compared(column, self._op(), self._value())]
        negated = self._take("not")
        if self.tokens[-1] == _Token("word", "missing"):
            self.tokens.pop()
            return [Condition(column, "present" if negated else "missing")]
        return [Condition(column, "!=" if negated else "==", self._value())]

    def _starts_with_a_bound(self) -> bool:
        """Return whether a value comes first, as in `2 < x`, `5 minutes < x` or `S <= x <= L`."""
        first, second, third, fourth = [*self.tokens[:-5:-1], *[_Token("end", "")] * 3][:4]
        if first.kind == "number" and second.text in times.SPELLINGS:
            return third.kind == "op" and fourth.kind in ("name", "word")
        chained = third.kind == "name" and fourth.kind == "op"
        return second.kind == "op" and (first.kind in ("number", "date") or chained)

    def _compared(self, column: str, op: str, value: Value) -> Condition:
        if op in _MIRRORED and isinstance(value, str) and (order := self.order_of(column)):
            if value not in order:
                raise unknown_name(value, order, f"level of {column} called")
            return along(column, op, value, order)
        return Condition(column, cast(Op, op), value)

    def _column(self) -> str:
        if token := self._take("name"):
            return token.text.replace("``", "`")
        return self._words() or self._fail("a column name")

    def _op(self) -> Op:
        token = self._take("op") or self._fail("a comparison such as <=, > or ==")
        return cast(Op, _SPELLINGS.get(token.text, token.text))

    def _value(self) -> Value:
        if token := self._take("text"):
            return _unquoted(token.text)
        if token := self._take("number"):
            number = float(token.text.replace("−", "-").replace(",", ""))
            if self.tokens[-1].kind != "word" or self.tokens[-1].text not in times.SPELLINGS:
                return number
            seconds = number * times.SECONDS[times.SPELLINGS[self.tokens.pop().text]]
            if abs(seconds) > times.LONGEST:
                raise ClrError(f"{token.text} is too long a duration. Use one under 290 years.")
            return timedelta(seconds=seconds)
        if token := self._take("date"):
            try:
                return datetime.fromisoformat(token.text)
            except ValueError:
                raise ClrError(f"{token.text} is not a date. Write year-month-day.") from None
        words = self._words() or self._fail("a value")
        return _FLAGS.get(words.casefold(), words)

    def _words(self) -> str:
        words = []
        while token := self._take("word") or self._take("number"):
            words.append(token.text)
        return " ".join(words)

    def _take(self, kind: str) -> _Token | None:
        return self.tokens.pop() if self.tokens[-1].kind == kind else None

    def _fail(self, expected: str) -> NoReturn:
        found = repr(self.tokens[-1].text) if self.tokens[-1].kind != "end" else "nothing more"
        raise ClrError(
            f"The rule needs {expected} where it has {found}. "
            'Join comparisons with "and" or "or", and put backticks round a name with symbols: '
            'age <= 28 and `price ($)` > 300 or mix == "dry"'
        )


def _within_limits(terms: Dnf) -> Dnf:
    if len(terms) > MAX_RULE_TERMS:
        raise ClrError(
            f"The rule has more than {MAX_RULE_TERMS} alternatives. Write a shorter one."
        )
    if max(map(len, terms)) > MAX_CONDITIONS:
        raise ClrError(
            f"The rule joins more than {MAX_CONDITIONS} conditions with 'and'. Write a shorter "
            "one; levels can be listed, as in: mix not in (dry, wet)."
        )
    return terms
