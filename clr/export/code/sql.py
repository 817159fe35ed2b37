"""A finding as one SQL query. Users' text appears only inside quotes."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from clr.data import times
from clr.export.code.arithmetic import Notation, constant, summands
from clr.export.code.caveats import caveats
from clr.export.code.dialects import DIALECTS, TESTED, dialect_of
from clr.export.code.sql_columns import Columns, literal
from clr.export.scoring import known_columns
from clr.model.design import EPOCH, Variable
from clr.model.expressions import Expression
from clr.model.linear import LinearModel
from clr.records.finding import Finding, conditions_of
from clr.rules.dnf import Rule, Term

_OPERATIONS = {
    "log": "LN({0})",
    "log1p": "LN(1 + {0})",
    "sqrt": "SQRT({0})",
    "abs": "ABS({0})",
    "^": "POWER({0}, {1})",
}
# Where an operation has no value. Some databases would stop there, and others give a number.
_UNDEFINED = {
    "log": "{a} <= 0",
    "log1p": "{a} <= -1",
    "sqrt": "{a} < 0",
    "exp": "{a} > 709.78",
    "/": "{b} = 0",
}


def to_sql(finding: Finding, table: str = "data", dialect: str | None = None) -> str:
    """A query for the rows of `table`, with `rule_applies` and `prediction` beside them."""
    read = Columns(dialect_of(dialect), known_columns(finding), finding.setup.spec.gap_codes)
    line = _Line(read)
    applies = f"WHEN {_rule(finding.rule, read)}"
    earlier = [f"WHEN {_rule(rule, read)}" for rule in finding.earlier]
    gaps = (gap for each in finding.model.design.predictors for gap in line.gaps(each))
    lines = [
        *(f"-- {line}" for line in _header(finding, read)),
        "SELECT\n  t.*,\n  CASE",
        *(f"    {case}\n    THEN 0" for case in earlier),
        f"    {applies}\n    THEN 1\n    ELSE 0\n  END AS rule_applies,\n  CASE",
        *(f"    WHEN {gap} THEN NULL" for gap in dict.fromkeys(gaps)),
        *(f"    {case}\n    THEN NULL" for case in earlier),
        f"    {applies}\n    THEN {line.value(finding.model)}",
        f"    ELSE {line.value(finding.overall)}",
        f"  END AS prediction\nFROM {read.dialect.table(str(table))} t\n",
    ]
    return "\n".join(lines)


def _header(finding: Finding, read: Columns) -> Iterator[str]:
    dialect, design = read.dialect, finding.model.design
    yield "rule_applies is 1 where the rule holds. prediction is the rule's model there and the"
    yield "overall model elsewhere. NULL, infinity and NaN meet no comparison."
    yield from caveats(finding)
    if dialect.name is not None:
        unproven = " It was never run there: check it on rows that you have scored in clr."
        yield f"For {DIALECTS[dialect.name]}.{unproven * (dialect.name not in TESTED)}"
    compared = [(each.column, each.kind) for each in conditions_of(finding)]
    dates = [name for name, kind in compared if kind == "date"]
    durations = [name for name, kind in compared if kind == "duration"]
    dated = [name for each in design.predictors for name in each.dates]
    durations += [name for each in design.predictors for name in each.durations]
    if dates or dated:
        yield dialect.dates
    ticks = (times.TICKS[read.known[name].tick][1] for name in durations)
    yield from dict.fromkeys(dialect.durations.format(tick=tick) for tick in ticks)
    if dialect.name is None and (dated or durations or any(read.known[n].zone for n in dates)):
        yield "Databases differ in how they count time. Name yours with dialect=."


def _rule(rule: Rule, read: Columns) -> str:
    return "\n      OR ".join(f"({_term(term, read)})" for term in rule.terms)


def _term(term: Term, read: Columns) -> str:
    tests = (test for condition in term.conditions for test in read.tests(condition))
    return "\n        AND ".join(dict.fromkeys(tests)) or "1 = 1"


@dataclass(frozen=True)
class _Line:
    read: Columns

    def value(self, model: LinearModel) -> str:
        def quantity(variable: Variable) -> str:
            return self._notation(variable)(variable.expression)

        return "\n      ".join(summands(model, literal, quantity, self._category))

    def gaps(self, variable: Variable) -> Iterator[str]:
        """Where it has no value. Each test is safe to make once those before it have failed."""
        if variable.contrasts is not None:
            yield self.read.lacks(variable.name, "category")
            return
        for name in variable.columns:  # a time that is missing makes the sum NULL by itself
            if name not in variable.dates + variable.durations:
                yield self.read.lacks(name, "number")
            elif variable.inputs:
                yield f"{self._column(variable, name)} IS NULL"
        write = self._notation(variable)
        for node in (node for node in variable.expression if node.parts and node.columns):
            parts = dict(zip("ab", map(write, node.parts), strict=False))
            yield from (test.format(**parts) for test in _undefined(node))

    def _notation(self, variable: Variable) -> Notation:
        dialect = self.read.dialect
        operations = {op: dialect.translated(each) for op, each in _OPERATIONS.items()}
        operations["exp"] = dialect.exp.format(x="{0}")
        return Notation(partial(self._column, variable), _real, operations)

    def _column(self, variable: Variable, name: str) -> str:
        if name in variable.dates:
            seconds = self.read.seconds_since(name, variable.origin or EPOCH)
        elif name in variable.durations:
            seconds = self.read.seconds(name)
        else:
            return self.read.number(name)
        unit = times.SECONDS[variable.unit or "seconds"]
        return f"({self.read.dialect.number.format(x=seconds)} / {literal(unit)})"

    def _category(self, name: str, known: dict[str, float], other: float) -> str:
        text = self.read.dialect.text
        cases = [f"WHEN {text(level)} THEN {literal(step)}" for level, step in known.items()]
        lines = [f"CASE {self.read.level(name)}", *cases, f"ELSE {literal(other)} END"]
        return "\n          ".join(lines)


def _real(value: float) -> str:
    """SQL Server would round a power of a whole number."""
    return text if "e" in (text := literal(value)) else f"{text}e0"


def _undefined(node: Expression) -> Iterator[str]:
    """Tests of its parts, {a} and {b}, for where it has no value."""
    if node.op == "^":
        if (power := constant(node.parts[1])) is None:
            yield "({a} = 0 AND {b} < 0) OR ({a} < 0 AND {b} <> FLOOR({b}))"
        else:
            yield from ["{a} = 0"] * (power < 0) + ["{a} < 0"] * bool(power % 1)
    elif node.op in _UNDEFINED and not (node.op == "/" and constant(node.parts[1])):
        yield _UNDEFINED[node.op]
