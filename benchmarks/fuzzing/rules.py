"""Rules that are well formed, damaged, or strung together at random, with and without a table."""

from random import Random

import pandas as pd

from benchmarks.fuzzing import mutated
from clr.data.table import Table
from clr.errors import ClrError
from clr.rules.dnf import Rule, as_rule
from clr.rules.syntax import MAX_LENGTH

TABLE = Table(
    pd.DataFrame(
        {
            "x": [0.5, -2, None, 1e300],
            "share": pd.array([0.1, 0.3, 0.7, None], "Float32"),
            "price ($)": [1, 2, 3, 4],
            "a `b` and c": ["in", "", 'say "hi"', None],
            "in": ["yes", "no", "no", None],
            "size": pd.Categorical(["S", "M", "L", None], ["S", "M", "L", "1"], ordered=True),
            "day": pd.to_datetime(["2024-03-01", "1700-01-01", "2200-01-01", None]),
            "wait": pd.to_timedelta([1, 90, -5, None], "min"),
        }
    )
)
NAMES = [*TABLE.names, "`price ($)`", "`a ``b`` and c`", "``", "`is`", "every row", "x y", "é"]
NAMES += ["x", "share", "size", "day", "wait"] * 5
SIGNS = ["<", "<=", ">", ">=", "==", "=", "!=", "<>", "≤", "≥", "≠", "is", "is not"]
VALUES = [
    *("0", "-0", "0.3", "−2", ".5", "5.", "1e308", "1e999", "1e-999", "1,000,000", "9" * 400, "٣"),
    *("2024-03-01", "2024-03-01T06:00:00.1234567", "0001-01-01", "9999-12-31 23:59", "2024-13-01"),
    *("90 minutes", "1e-9 s", "-3 days", "105000 days", "1e400 h", "yes", "No", "missing", "nan"),
    *("S", "M", "l", "1", '""', '"a""b"', "'it''s'", '" "', '"\n"', "two words"),
]
SUITED = dict.fromkeys(["x", "share", "price ($)", "`price ($)`"], VALUES[:12])
SUITED |= {"day": VALUES[12:17], "wait": VALUES[17:22], "in": VALUES[22:25], "size": VALUES[26:30]}
JOINS = [" and ", " or ", " AND ", "\nor\t"]
PIECES = [*NAMES, *SIGNS, *VALUES, *JOINS, *"()`\"',! \0\u2028", "in (", "not in (", "not"]


def case(rng: Random) -> str:
    if rng.random() < 0.15:
        return rng.choice(["", " "]).join(rng.choices(PIECES, k=rng.randint(0, 12)))
    text = _rule(rng, 3)
    if rng.random() < 0.5:
        text = mutated(text.encode(), [p.encode() for p in PIECES], rng).decode(errors="replace")
    if rng.random() < 0.004:  # long input must not take long
        place = rng.randint(0, len(text))
        again = rng.choice([rng.choice(PIECES), f"{rng.choice(JOINS)}x != NUMBER"])
        many = (again.replace("NUMBER", str(n)) for n in range(rng.choice([50, 190, 4000, 40_000])))
        text = text[:place] + "".join(many) + text[place:]
    return text


def check(text: str) -> None:
    """A rule that was read can be shown and applied, and reads back from its own text."""
    try:
        rule = Rule.parse(text)
    except ClrError:
        pass
    else:
        assert _read_back(rule) == rule and str(rule)
    rule = as_rule(text, TABLE)
    assert _read_back(rule) == rule and str(rule)
    assert rule.covers(TABLE).shape == (len(TABLE),)


def _read_back(rule: Rule) -> Rule:
    if len(text := rule.to_text()) > MAX_LENGTH:  # with its brackets multiplied out
        return rule
    try:
        return Rule.parse(text)
    except ClrError as error:
        raise AssertionError(f"its own text was refused: {error}") from error


def _rule(rng: Random, depth: int) -> str:
    if depth and rng.random() < 0.5:
        joined = rng.choice(JOINS).join(_rule(rng, depth - 1) for _ in range(rng.randint(2, 3)))
        return rng.choice([joined, f"({joined})"])
    name, sign, value = rng.choice(NAMES), rng.choice(SIGNS), rng.choice(VALUES)
    if name in SUITED and rng.random() < 0.8:
        value = rng.choice(SUITED[name])
    levels = ", ".join(rng.choices(VALUES, k=rng.randint(1, 3)))
    forms = [f"{name} {sign} {value}"] * 4 + [f"{name} in ({levels})", f"{name} not in ({levels})"]
    return rng.choice([*forms, f"{rng.choice(VALUES)} <= {name} {sign} {value}"])
