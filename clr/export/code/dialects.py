"""How each database is asked for a column as a number, as text or as a time.

sqlglot quotes names and text, and translates standard SQL. The databases on which the tests run
the queries also have templates of their own, for where the standard gives wrong rows.
"""

import re
from dataclasses import dataclass, replace
from functools import cache

import sqlglot
from sqlglot import exp

from clr.errors import unknown_name

TESTED = {
    "postgres": "PostgreSQL",
    "sqlite": "SQLite",
    "duckdb": "DuckDB",
    "mysql": "MariaDB or MySQL",
}
DIALECTS = TESTED | {
    "athena": "Athena",
    "bigquery": "BigQuery",
    "clickhouse": "ClickHouse",
    "databricks": "Databricks",
    "redshift": "Redshift",
    "snowflake": "Snowflake",
    "spark": "Spark",
    "tsql": "SQL Server",
    "trino": "Trino",
}
_ALIASES = {"postgresql": "postgres", "mariadb": "mysql", "mssql": "tsql"}
_PART = r'"(?:[^"]|"")+"|`(?:[^`]|``)+`|[^."`]+'


@dataclass(frozen=True)
class Dialect:
    """One database's templates, in which {x} is a column. The defaults are standard SQL.

    is_number: whether the column holds a finite number.
    fails: whether a {test} is false or NULL.
    level, word: the column as text, exactly, and trimmed in lower case.
    moment, instant: a column and a constant as times that can be compared. The constant's whole
        seconds are {whole}, and the rest is {fraction}.
    on_clock: a column that may have a zone, as the local time in {zone} plus {shift} seconds.
    since: the seconds from the instant {origin} to the moment {x}.
    seconds: a duration in seconds. An integer counts {ticks} to a second.
    dates, durations: the comments on how such columns must be stored.
    """

    name: str | None = None
    number: str = "CAST({x} AS DOUBLE PRECISION)"
    # With typed ends, SQLite compares text as the number that it spells.
    is_number: str = (
        "{x} BETWEEN CAST(-1e308 AS DOUBLE PRECISION) AND CAST(1e308 AS DOUBLE PRECISION)"
    )
    fails: str = "CASE WHEN {test} THEN 1 ELSE 0 END = 0"
    exp: str = "EXP({x})"
    level: str = "{x}"
    word: str = "LOWER(TRIM(CAST({x} AS VARCHAR(99))))"
    is_text: str = "LENGTH(CAST({x} AS VARCHAR(99))) > 0"
    moment: str = "CAST({x} AS TIMESTAMP)"
    instant: str = "CAST({x} AS TIMESTAMP)"
    on_clock: str = "{x}"
    since: str = "EXTRACT(EPOCH FROM {x} - {origin})"
    seconds: str = "EXTRACT(EPOCH FROM CAST({x} AS INTERVAL))"
    dates: str = "Dates must be timestamps or text like 2024-03-01 06:00:00. Others sort wrongly."
    durations: str = "Durations must be intervals."

    def translated(self, template: str) -> str:
        """Return a template of standard SQL in this dialect."""
        return template if self.name is None else _translated(template, self.name)

    def quoted(self, name: str) -> str:
        return exp.to_identifier(name, quoted=True).sql(self.name)

    def text(self, value: str) -> str:
        # SQL Server would turn what its code page lacks into question marks.
        literal = exp.National(this=value) if self.name == "tsql" else exp.Literal.string(value)
        return literal.sql(self.name)

    def table(self, name: str) -> str:
        """Return a table's name in quotes. With a dialect, an unquoted dot follows a schema."""
        if self.name is None or not re.fullmatch(rf"(?:{_PART})(?:\.(?:{_PART})){{0,2}}", name):
            return self.quoted(name)
        parts = re.findall(_PART, name)
        bare = (p[1:-1].replace(p[0] * 2, p[0]) if p[0] in '"`' else p for p in parts)
        return ".".join(map(self.quoted, bare))


def dialect_of(name: str | None) -> Dialect:
    """Return the dialect of this name, or standard SQL for None."""
    if name is None:
        return Dialect()
    known = _ALIASES.get(str(name).lower(), str(name).lower())
    if known not in DIALECTS:
        raise unknown_name(name, [*DIALECTS, *_ALIASES], "SQL dialect")
    if known in _OWN:
        return replace(_OWN[known], fails="({test}) IS NOT TRUE")
    return _left_to_sqlglot(known)


@cache
def _translated(template: str, name: str) -> str:
    marked = re.sub(r"\{(\w+)\}", r"__\1__", template)
    return re.sub(r"__(\w+?)__", r"{\1}", sqlglot.transpile(marked, "duckdb", name)[0])


def _left_to_sqlglot(name: str) -> Dialect:
    """Return a dialect that has no templates of its own, as sqlglot translates the standard."""
    standard = Dialect(
        is_number="ABS(CAST({x} AS DOUBLE)) < 1e308",
        since="DATE_DIFF('second', {origin}, {x})",
        seconds="CAST({x} AS DOUBLE) / {ticks}",
    )
    templates = {k: _translated(v, name) for k, v in vars(standard).items() if "{x}" in (v or "")}
    return replace(
        standard,
        name=name,
        dates="Dates must be timestamps without a zone, as the local clock showed them.",
        durations="Durations must be numbers of {tick}.",
        **templates,
    )


def _on_clock(has_zone: str) -> str:
    return (
        f"CASE WHEN {has_zone} THEN (CAST({{x}} AS TIMESTAMPTZ) AT TIME ZONE {{zone}}) "
        "+ {shift} * INTERVAL '1 second' ELSE CAST({x} AS TIMESTAMP) END"
    )


_IN_SESSION = "Timestamps with a zone are read in the session's, unless the query names one."
_MINUTES_ON = "60 * SUBSTR({x}, INSTR({x}, ':') + 1, 2) + SUBSTR({x}, INSTR({x}, ':') + 4)"
_OWN = {
    "postgres": Dialect(
        "postgres",
        is_number="ABS(CAST({x} AS DOUBLE PRECISION)) < 1e308",
        exp="EXP(GREATEST({x}, -700))",  # it would stop rather than round to 0
        on_clock=_on_clock("PG_TYPEOF({x}) = CAST('timestamptz' AS REGTYPE)"),
        dates=_IN_SESSION,
    ),
    "duckdb": Dialect(
        "duckdb",
        number="TRY_CAST({x} AS DOUBLE)",
        is_number="ISFINITE(TRY_CAST({x} AS DOUBLE))",
        on_clock=_on_clock("TYPEOF({x}) = 'TIMESTAMP WITH TIME ZONE'"),
        dates=_IN_SESSION,
    ),
    # It has no types for times. They are text, of which an offset is left unread.
    "sqlite": Dialect(
        "sqlite",
        number="CAST({x} AS REAL)",
        is_number="{x} BETWEEN CAST(-1e308 AS REAL) AND CAST(1e308 AS REAL)",
        level="{x} COLLATE BINARY",
        moment="(STRFTIME('%s', SUBSTR({x}, 1, 19)) + ('0' || SUBSTR({x}, 20)))",
        instant="(STRFTIME('%s', {whole}) + {fraction})",
        since="({x} - {origin})",
        seconds=(
            "CASE WHEN TYPEOF({x}) = 'real' THEN {x} "
            "WHEN TYPEOF({x}) = 'integer' AND {x} > -9e18 THEN {x} / {ticks} "
            "WHEN {x} LIKE '%day%:%' THEN 86400 * {x} + 3600 * SUBSTR({x}, INSTR({x}, ':') - 2, 2)"
            f" + {_MINUTES_ON} WHEN {{x}} LIKE '%day%' THEN 86400 * {{x}} "
            f"WHEN {{x}} LIKE '-%:%' THEN 3600 * {{x}} - ({_MINUTES_ON}) "
            f"WHEN {{x}} LIKE '%:%' THEN 3600 * {{x}} + {_MINUTES_ON} END"
        ),
        dates="Dates must be text like 2024-03-01 06:00:00, as the local clock showed them.",
        durations="Durations must be text like 01:30:00, real seconds, or integers of {tick}.",
    ),
    # It takes any text for a number, and compares text without regard to case, accents or spaces.
    "mysql": Dialect(
        "mysql",
        number="CAST({x} AS DOUBLE)",
        is_number="{x} REGEXP '^ *[-+]?[0-9]*[.]?[0-9]+[.]?([eE][-+]?[0-9]+)? *$'",
        level="CAST(CONVERT({x} USING utf8mb4) AS BINARY)",
        word=(  # a BIT spells itself as the byte 0 or 1
            "REPLACE(REPLACE(CAST(LOWER(TRIM(CONVERT({x} USING utf8mb4))) AS BINARY), "
            "CHAR(0), '0'), CHAR(1), '1')"
        ),
        is_text="LENGTH({x}) > 0",
        moment="(CAST({x} AS DATETIME(6)) + INTERVAL 0 SECOND)",  # NULL for its date 0000-00-00
        instant="CAST({x} AS DATETIME(6))",
        since="TIMESTAMPDIFF(MICROSECOND, {origin}, {x}) / 1e6",
        seconds=(
            "CASE WHEN {x} LIKE '%day%' THEN 86400 * SUBSTRING_INDEX({x}, ' ', 1) + COALESCE("
            "TIME_TO_SEC(TRIM('+' FROM SUBSTRING_INDEX({x}, ' ', -1))), 0) "
            "WHEN {x} LIKE '%:%' THEN TIME_TO_SEC({x}) "
            "WHEN {x} REGEXP '^-?[0-9]{{1,18}}$' THEN {x} / {ticks} END"
        ),
        dates="Dates must be as the local clock showed them. A TIMESTAMP is in the session's zone.",
        durations="Durations must be of type TIME, text like 01:30:00, or integers of {tick}.",
    ),
}
