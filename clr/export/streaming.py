"""Score files too large to load, a part at a time, just as a loaded table is scored."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import pandas as pd
import pyarrow as pa

from clr.data.frames import beside
from clr.engine.running import batches
from clr.engine.scanning import files_at, is_parquet, scan
from clr.export.csv import csv_lines, to_csv
from clr.export.scoring import score_part, types_for
from clr.formatting import folded
from clr.progress import Clock
from clr.records.finding import Finding
from clr.text.scoring_notes import Seen


def scored_csv(
    finding: Finding, path: str, types: Mapping[str, str], clock: Clock, seen: Seen
) -> Iterator[bytes]:
    """The header, then the lines of each part. Once all are taken, `seen` is complete."""
    table = scan(path, types=types)
    from clr.engine.table import in_memory, plain_columns  # after `scan` has asked for Ibis

    fitted = {folded(name): kind for name, kind in types_for(finding).items()}
    # Numerals that were levels must not be read as numbers: 1.50 and 1.5 are two levels.
    named = (name for name in table.columns if fitted.get(folded(name)) == "category")
    if (levels := dict.fromkeys(named, "category")) and not is_parquet(files_at(path)[0]):
        table = scan(path, types={**levels, **types})
    plain = plain_columns(table)
    for place, batch in enumerate(batches(table, clock, "Scoring the rows")):
        given = pa.table(batch)
        predictions = score_part(finding, in_memory(given.select(plain)), seen)
        if not place:
            yield to_csv(beside(pd.DataFrame(columns=given.column_names), predictions[:0]))
        added = [pa.array(column) for _, column in predictions.items()]
        columns = [*given.columns, *added]
        yield csv_lines(pa.table(columns, names=list(map(str, range(len(columns))))))
