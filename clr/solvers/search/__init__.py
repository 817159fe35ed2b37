"""The fast search: seeds, then moves on the whole rule."""

from clr.solvers.search.run import run_search

__all__ = ["run_search"]
