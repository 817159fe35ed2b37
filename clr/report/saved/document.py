"""The envelope of a saved analysis: what it is, which version, and the study inside."""

import json
from dataclasses import replace
from typing import Any

from clr.assess.study import Study, rows_of
from clr.errors import ClrError
from clr.report.saved.checks import check_study
from clr.report.saved.records import Reader, Writer
from clr.report.saved.values import Damage, at, member, require
from clr.results.candidate import TermTable

FORMAT = "clr-analysis"
VERSION = 1


def dumps(study: Study, *, include_rows: bool = False) -> str:
    """The study as strict JSON, in ASCII. It holds the table's rows only if asked to."""
    writer = Writer()
    analysis = writer.record(replace(study, data=rows_of(study) if include_rows else None), Study)
    document = {
        "format": FORMAT,
        "version": VERSION,
        "analysis": analysis,
        "term_tables": [writer.record(table, TermTable) for table in writer.tables],
    }
    return json.dumps(document, allow_nan=False, separators=(",", ":")) + "\n"


def loads(content: str | bytes) -> Study:
    """The study in a saved file, or an error that says why there is none."""
    try:
        return _read(_parse(content))
    except Damage as damage:
        raise ClrError(
            f"This saved analysis is damaged ({damage}). Use another copy of the file, or run the "
            "analysis again and save it."
        ) from None


def _parse(content: str | bytes) -> dict[str, Any]:
    if isinstance(content, str):
        content = content.encode(errors="surrogatepass")
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        # Zero bytes are dropped so that the mark shows in UTF-16 too.
        marked = f'"{FORMAT}"'.encode() in content[:400].replace(b"\0", b"")
        require(not marked, "it is cut short, or is no longer valid JSON")
        document = None
    if not (isinstance(document, dict) and document.get("format") == FORMAT):
        raise ClrError(
            f"This file is {'not a saved analysis' if content.strip() else 'empty'}. Choose one "
            "that was downloaded from the app, or written by `clr fit --save` or `Analysis.save`."
        )
    return document


def _read(document: dict[str, Any]) -> Study:
    version = member(document, "version", int)
    require(version >= 1, f"there is no version {version}")
    if version > VERSION:
        raise ClrError(
            f"This analysis was saved by a newer clr, in format version {version}; this one reads "
            f"up to version {VERSION}. Update conditional-linear-regression to open it."
        )
    tables = []
    for place, table in enumerate(member(document, "term_tables", list)):
        with at("term_tables"), at(place):
            tables.append(Reader().record(table, TermTable))
    analysis = member(document, "analysis")
    with at("analysis"):
        study = Reader(tuple(tables)).record(analysis, Study)
        check_study(study)
    return study
