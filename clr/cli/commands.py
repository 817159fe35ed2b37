"""`clr fit` and `clr predict`. Results go to standard output, and remarks to standard error."""

import codecs
import os
import sys
from argparse import Namespace
from collections.abc import Iterable
from contextlib import redirect_stdout
from typing import Any

import pandas as pd

from clr.api import explore, load
from clr.checks import whole_number
from clr.cli import console
from clr.cli.results import as_json, as_text
from clr.data.reading import read_file
from clr.data.reading.sources import Source
from clr.data.table import Table
from clr.errors import ClrError
from clr.report.files import as_path, check_writable, write_atomically
from clr.report.scoring import score_file
from clr.report.tables import to_csv, write_csv
from clr.results.analysis import Analysis
from clr.rules.conditions import Condition
from clr.rules.dnf import Rule
from clr.wording import folded


def fit(given: Namespace) -> None:
    if given.include_rows and given.save is None:
        raise ClrError("--include-rows is for the saved file. Add --save and a file name.")
    _check_outputs([given.file], [given.save, given.report])
    reading = read_file(_source(given.file), **_reading(given))
    _remark(reading.notes)
    with redirect_stdout(sys.stderr):  # SCS prints its complaints
        analysis = _explore(reading.table, given)
    # Files first: the reader of the output may close the pipe early.
    if given.save is not None:
        analysis.save(given.save, include_rows=given.include_rows)
    if given.report is not None:
        from clr.report.html.document import report_html  # Plotly is slow to import

        source = "" if given.file == "-" else as_path(given.file).name
        write_atomically(given.report, report_html(analysis, source=source))
    if given.json:
        console.write(as_json(analysis).encode())
    else:
        console.show(as_text(analysis))


def predict(given: Namespace) -> None:
    _check_outputs([given.saved, given.file], [given.out])
    analysis = load(given.saved)
    number = whole_number("candidate", given.candidate, 1, len(analysis.candidates))
    candidate = analysis.candidates[number - 1]
    scored = score_file(analysis, _source(given.file), candidate, **_reading(given))
    _remark(scored.notes)
    if given.out is None:
        console.write(to_csv(scored.table).removeprefix(codecs.BOM_UTF8))
    else:
        write_csv(scored.table, given.out)


def _explore(table: pd.DataFrame, given: Namespace) -> Analysis:
    options = dict(given.options)
    Table(table).require(_reading(given).get("types", ()))
    for key in options.keys() & {"predictors", "attributes"}:
        options[key] = [name for item in options[key] for name in _columns(item, table)]
    for key in options.keys() & {"group_by", "time_by", "weights"}:
        options[key] = _column(options[key], table)
    if own := options.pop("conditions", None):
        options["attributes"] = [*options.get("attributes", ()), *map(_condition, own)]
    if "regularity" in options:
        options["regularity"] = dict(options["regularity"])
    return explore(table, _column(given.target, table), **options)


def _column(name: str, table: pd.DataFrame) -> str:
    """The table's own spelling of a name that differs from it only in case or spaces."""
    alike = [column for column in table.columns if folded(column) == folded(name)]
    return alike[0] if len(alike) == 1 else name


def _columns(item: str, table: pd.DataFrame) -> list[str]:
    """Commas separate names too, unless they are part of one."""
    parts = [item] if _column(item, table) in table.columns else item.split(",")
    return [_column(part, table) for part in parts if part]


def _condition(text: str) -> Condition:
    conditions = [each for term in Rule.parse(text).terms for each in term.conditions]
    if len(conditions) != 1:
        raise ClrError(f"{text!r} is not one condition. Give each separately, or use --terms.")
    return conditions[0]


def _source(name: str) -> Source:
    return sys.stdin.buffer if name == "-" else name


def _reading(given: Namespace) -> dict[str, Any]:
    return {key: dict(value) if key == "types" else value for key, value in given.reading.items()}


def _remark(notes: Iterable[str]) -> None:
    for note in notes:
        console.tell(f"Note: {note}")


def _check_outputs(inputs: list[str], outputs: list[str | None]) -> None:
    taken = list(inputs)
    for output in outputs:
        if output is None:
            continue
        check_writable(output)
        if any(_same_file(output, other) for other in taken):
            raise ClrError(f"This command already uses the file {output!r}. Choose another name.")
        taken.append(output)


def _same_file(output: str, other: str) -> bool:
    try:
        source = os.fstat(sys.stdin.fileno()) if other == "-" else as_path(other).stat()
        return os.path.samestat(as_path(output).stat(), source)
    except OSError:  # one of them does not exist yet
        return os.path.realpath(as_path(output)) == os.path.realpath(as_path(other))
