"""The one reader behind the app, the command line and `clr.read_table`.

`reader.read_file` works in three stages, each with its helpers in brackets:

1. `sources` opens the bytes and recognises their format (`limits`).
2. `delimited` (`decoding`, `aligned`) or `workbook` (`package`) makes a `grid` of cells, in which
   `layout` finds the table (`header`, `data_rows`). `parquet` and `statistical` files have their
   columns already.
3. `convert` decides what each column holds and gives it its values, with `clr.data.parsing`.

Native parsers run in a `worker` process, which `isolation` starts. Notes are made in this process.
"""

from clr.data.reading.limits import FileTooLarge
from clr.data.reading.messages import AmbiguousFile, ReadingWarning
from clr.data.reading.reader import Reading, read_file

__all__ = ["AmbiguousFile", "FileTooLarge", "Reading", "ReadingWarning", "read_file"]
