"""The saved analysis: versioned JSON, checked on load. docs/saved-format.md describes it.

document (the envelope) → version1, migration, version2 (the layouts) → records and rows (the
working types) → checks (do the parts agree?)
"""

from clr.export.saved.document import dumps, loads

__all__ = ["dumps", "loads"]
