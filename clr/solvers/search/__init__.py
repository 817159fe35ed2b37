"""The fast search: a local search over whole rules, started from several kinds of seed."""

from clr.solvers.search.run import run_search

__all__ = ["run_search"]
