"""The one reader behind the app, the command line and `clr.read_table`.

`reader` runs these steps, each with its helpers in brackets:

1. `sources` gives the bytes and their format (`limits`).
2. `delimited` (`decoding`, `extent`, `aligned`) or `workbook` (`package`) makes a grid of `cells`,
   in which `layout` finds the table (`header`, `stacked_header`, `data_rows`, `merges`).
   `parquet` and `statistical` have their columns already (`stored`, `calendars`).
3. `kinds` decides what each column holds (`numbers`, `dates`, `durations`, `words`).
4. `convert` gives it its values (`conventions`).

Native parsers run in a `worker` process, which `isolation` starts.
"""

from clr.data.reading.limits import MAX_BYTES, MAX_CELLS, MAX_COLUMNS, FileTooLarge
from clr.data.reading.messages import AmbiguousFile, ReadingWarning
from clr.data.reading.reader import Reading, read_file, read_table

__all__ = [
    "MAX_BYTES",
    "MAX_CELLS",
    "MAX_COLUMNS",
    "AmbiguousFile",
    "FileTooLarge",
    "Reading",
    "ReadingWarning",
    "read_file",
    "read_table",
]
