"""A finding as one query in standard SQL. Users' text appears only inside quotes."""

from collections.abc import Iterable
from datetime import datetime

from clr.data.columns import NO, YES, Kind
from clr.model.linear import LinearModel
from clr.report.code.kinds import column_kinds
from clr.results.finding import Finding, conditions_of
from clr.results.setup import ColumnInfo
from clr.rules.conditions import Condition, show_value
from clr.rules.dnf import Rule, Term

_HEADER = """\
-- rule_applies is 1 where the rule holds. prediction is the rule's model there and the overall
-- model elsewhere. NULL meets no comparison, and ABS(x) < 1e308 treats infinity and NaN likewise.
"""
_DATES = "-- Dates must be timestamps or text like 2024-03-01 06:00:00. Others sort wrongly.\n"
_NOT_FINITE = ("inf", "-inf", "infinity", "-infinity", "nan")


def to_sql(finding: Finding, table: str = "data", columns: Iterable[ColumnInfo] = ()) -> str:
    """A query for the rows of `table`, with `rule_applies` and `prediction` beside them."""
    kinds = column_kinds(finding, columns)
    applies = f"WHEN {_rule(finding.rule, kinds)}"
    earlier = [f"WHEN {_rule(rule, kinds)}" for rule in finding.earlier]
    finite = "\n      AND ".join(_finite(_number(name, kinds)) for name in finding.model.predictors)
    lines = [
        "SELECT\n  t.*,\n  CASE",
        *(f"    {case}\n    THEN 0" for case in earlier),
        f"    {applies}\n    THEN 1\n    ELSE 0\n  END AS rule_applies,",
        f"  CASE WHEN {finite}\n  THEN CASE",
        *(f"    {case}\n    THEN NULL" for case in earlier),
        f"    {applies}\n    THEN {_model(finding.model, kinds)}",
        f"    ELSE {_model(finding.overall, kinds)}",
        f"  END END AS prediction\nFROM {_quoted(str(table))} t\n",
    ]
    dated = any(condition.kind == "date" for condition in conditions_of(finding))
    return _HEADER + _DATES * dated + "\n".join(lines)


def _rule(rule: Rule, kinds: dict[str, Kind]) -> str:
    return "\n      OR ".join(f"({_term(term, kinds)})" for term in rule.terms)


def _term(term: Term, kinds: dict[str, Kind]) -> str:
    tests = [_condition(condition, kinds) for condition in term.conditions]
    guards = [_finite(_number(c.column, kinds)) for c in term.conditions if c.kind == "number"]
    return " AND ".join(dict.fromkeys(tests + guards)) or "1 = 1"


def _condition(condition: Condition, kinds: dict[str, Kind]) -> str:
    name, value = condition.column, condition.value
    op = {"==": "=", "!=": "<>"}.get(condition.op, condition.op)
    match value:
        case bool():
            yes = value == (op == "=")
            return _among(name, [*sorted(YES), "1", "1.0"] if yes else [*sorted(NO), "0", "0.0"])
        case float():
            return f"{_number(name, kinds)} {op} {_literal(value)}"
        case str():
            return f"{_column(name)} {op} {_text(value)}"
        case datetime():
            return _date(_column(name), op, value)
    missing = f"{_column(name)} IS NULL"
    if kinds.get(name, "number") == "number":
        missing += f" OR {_among(name, _NOT_FINITE)}"
    return f"({missing})" if op == "missing" else f"NOT ({missing})"


def _date(column: str, op: str, value: datetime) -> str:
    """SQLite compares dates as text, where midnight has a short and a long spelling."""
    short, long = _text(show_value(value)), _text(value.isoformat(" "))
    if op in ("=", "<>"):
        return f"{column} {'NOT ' * (op == '<>')}BETWEEN {short} AND {long}"
    return f"{column} {op} {short if op in ('<', '>=') else long}"


def _model(model: LinearModel, kinds: dict[str, Kind]) -> str:
    slopes = (
        f"\n      {'-' if slope < 0 else '+'} {_literal(abs(slope))} * {_number(name, kinds)}"
        for name, slope in zip(model.predictors, model.coef, strict=True)
    )
    return _literal(model.intercept) + "".join(slopes)


def _number(name: str, kinds: dict[str, Kind]) -> str:
    if kinds.get(name) != "flag":
        return _column(name)
    return (
        f"CASE WHEN {_among(name, sorted(YES))} THEN 1 WHEN {_among(name, sorted(NO))} THEN 0 "
        f"ELSE CAST({_column(name)} AS DOUBLE PRECISION) END"
    )


def _finite(number: str) -> str:
    return f"ABS({number}) < 1e308"


def _among(name: str, words: Iterable[str]) -> str:
    return f"LOWER(TRIM(CAST({_column(name)} AS VARCHAR(99)))) IN ({', '.join(map(_text, words))})"


def _literal(value: float) -> str:
    """Without an exponent, SQL takes 0.1 for an exact decimal, which rounds in its own way."""
    text = show_value(float(value))
    return text if "e" in text or "." not in text else f"{text}e0"


def _column(name: str) -> str:
    # Unqualified, the name of a column that does not exist would pass for text in SQLite.
    return f"t.{_quoted(name)}"


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _text(value: str) -> str:
    return "'" + value.replace("'", "''") + "'"
