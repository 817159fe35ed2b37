"""The one reader behind the app, the command line and `clr.read_table`.

`sources` gives the bytes. `delimited` or `workbook` splits them into cells, and `layout` finds the
table among those; `parquet` and `statistical` have their columns already. `kinds` decides what each
column holds, and `convert` gives it its values.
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
