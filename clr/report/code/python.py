"""A finding as Python that needs only pandas. Users' text appears only as string literals."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime

from clr.data.columns import NO, YES, Kind
from clr.model.linear import LinearModel
from clr.report.code.kinds import column_kinds
from clr.results.finding import Finding, set_aside
from clr.results.setup import ColumnInfo
from clr.rules.conditions import Condition, show_value
from clr.rules.dnf import Term

_HELPERS = {
    "number": '''\
def number(column):
    """Floats. An infinite value counts as missing."""
    return pd.to_numeric(column).astype(float).replace([np.inf, -np.inf], np.nan)''',
    "yes_no": f'''\
def yes_no(column):
    """1 for yes and 0 for no, however they are stored."""
    words = column.astype("string").str.strip().str.lower()
    words = words.mask(words.isin({sorted(YES)}), "1")
    return number(words.mask(words.isin({sorted(NO)}), "0"))''',
    "text": '''\
def text(column):
    """Levels as text. 3 and 3.0 are one level."""
    cells = [int(v) if isinstance(v, float) and v.is_integer() else v for v in column]
    return pd.Series(map(str, cells), column.index, object).mask(column.isna())''',
    "date": '''\
def date(column):
    """Times as the local clock showed them."""
    return pd.to_datetime(column.astype(object), format="ISO8601").dt.tz_localize(None)''',
    "missing": """\
def missing(column):
    return column.isna() | column.astype(object).isin([np.inf, -np.inf])""",
}
_READERS = {"number": "number", "flag": "yes_no", "category": "text", "date": "date"}


def to_pandas(finding: Finding, columns: Iterable[ColumnInfo] = ()) -> str:
    """Code that defines `rule_applies(table)` and `predict(table)`."""
    code = _Code(column_kinds(finding, columns))
    earlier = set_aside(finding).terms
    functions = [
        "def rule_applies(table):\n"
        '    """True where the rule holds. A missing value meets no comparison."""\n'
        f"    return {code.any_of(finding.rule.terms)}{' & ~set_aside(table)' * bool(earlier)}",
        "def predict(table):\n"
        '    """The rule\'s model where it holds, and the overall model elsewhere."""\n'
        f"    inside = {code.model(finding.model)}\n"
        f"    outside = {code.model(finding.overall)}\n"
        "    return inside.where(rule_applies(table), outside)"
        + ".mask(set_aside(table))"
        * bool(earlier),
    ]
    if earlier:
        functions.append(
            "def set_aside(table):\n"
            '    """The rows of earlier subgroups, for which these models were not made."""\n'
            f"    return {code.any_of(earlier)}"
        )
    helpers = [source for name, source in _HELPERS.items() if name in code.used]
    return "\n\n\n".join(["import numpy as np\nimport pandas as pd", *functions, *helpers]) + "\n"


@dataclass(frozen=True)
class _Code:
    """Writes expressions, and notes in `used` the helpers that they call."""

    kinds: dict[str, Kind]
    used: set[str] = field(default_factory=lambda: {"number"})

    def any_of(self, terms: Iterable[Term]) -> str:
        return _bracketed("\n        | ".join(map(self._term, terms)))

    def model(self, model: LinearModel) -> str:
        slopes = (
            f"\n        {'-' if slope < 0 else '+'} {abs(slope)!r} * {self._read(name, 'number')}"
            for name, slope in zip(model.predictors, model.coef.tolist(), strict=True)
        )
        return _bracketed(repr(float(model.intercept)) + "".join(slopes))

    def _term(self, term: Term) -> str:
        return " & ".join(map(self._condition, term.conditions)) or "pd.Series(True, table.index)"

    def _condition(self, condition: Condition) -> str:
        name, op, value = condition.column, condition.op, condition.value
        if condition.kind is None:
            self.used.add("missing")
            return f"{'~' * (op == 'present')}missing(table[{name!r}])"
        column = self._read(name, condition.kind)
        match value:
            case bool():
                return f"({column} == {int(value == (op == '=='))})"
            case datetime():
                literal = f"pd.Timestamp({show_value(value)!r})"
            case _:
                literal = repr(value) if isinstance(value, str) else show_value(value)
        return f"({column} {op} {literal})" + f" & {column}.notna()" * (op == "!=")

    def _read(self, name: str, kind: Kind) -> str:
        reader = _READERS["flag" if (kind, self.kinds.get(name)) == ("number", "flag") else kind]
        self.used.add(reader)
        return f"{reader}(table[{name!r}])"


def _bracketed(expression: str) -> str:
    return f"(\n        {expression}\n    )"
