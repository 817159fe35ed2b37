"""What each release promised: commit 9ff031e (saved format 1) and commit 55fdec6 (format 2).

The tests use public names, the command and the pages. They allow additions, and do not say which
rule a search must find. If one fails, mend the package: never the test, and never the files.

To hold another release, add it to `record.RELEASES` and `write_files.WRITERS`, and run
`write_files` on its code. That saves its files, what it said of them, and its `surface.json`.
"""
