"""Juba and Liang's sum-of-squares algorithm. `run.py` lists its steps, and takes them in order."""

from clr.solvers.sos.run import run_sos

__all__ = ["run_sos"]
