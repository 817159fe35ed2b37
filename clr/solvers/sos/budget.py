"""How large a relaxation to solve. Sizes decide and the clock does not, so that runs repeat."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from clr.errors import ClrError, Message, worded
from clr.solvers.sos.presolve import live_monomials
from clr.solvers.sos.program import Monomial, Program
from clr.solvers.sos.relaxation import count_cones

# Work is that of projecting on the cones, in units of roughly a microsecond. The linear system
# adds little to it at level 1, and several times as much above, so those levels get less.
_SOLVE_WORK = {1: 2e6, 2: 1.5e6, 3: 6e5}
_USUAL_ITERATION = {1: 4e3, 2: 6e3, 3: 3e3}
_OPTIONAL_ITERATION = 1.2e4
_LARGEST_ITERATION = 8e4
_MAX_SETS = 12_000  # that the presolve looks at
_MAX_NUMBERS = 5e6  # in the moments of those sets
_FEWEST_TERMS = 6
_ITERATIONS = (150, 5000)


class TooLarge(ClrError):
    """Even the fewest terms that are of any use make too large a relaxation."""


@dataclass(frozen=True, eq=False)
class Plan:
    """A relaxation that can be afforded. Terms are named by their places in the program.

    terms: those to solve for. unfit: those that cannot be in any solution, so that w_j = 0.
    monomials: the live blocks, by places in `terms`; none if the presolve found no solution.
    work: that of one iteration.
    """

    level: int
    terms: list[int]
    unfit: list[int]
    monomials: list[Monomial]
    work: float

    @property
    def iterations(self) -> int:
        return int(np.clip(_SOLVE_WORK[self.level] / self.work, *_ITERATIONS))


def plan(
    program: Program, level: int, first: Sequence[int] = (), most_work: float = _LARGEST_ITERATION
) -> Plan:
    """As many of the terms as can be afforded: those in `first`, then the earliest.

    Up to `most_work` an iteration is accepted where fewer terms would have no solution.
    """
    fitting = [min(each) for each in live_monomials(program, 1) if each]
    unfit = sorted(set(range(len(program))).difference(fitting))
    order = sorted(fitting, key=lambda j: j not in first)
    covering = int(np.searchsorted(np.cumsum(program.sizes[order]), program.min_rows)) + 1
    fewest = min(max(_FEWEST_TERMS, covering, len(first)), len(order))
    smallest = None
    for size in _shrinking(len(order), fewest):
        if math.comb(size, level) > min(_MAX_SETS, _MAX_NUMBERS / program.order**2):
            continue
        monomials = live_monomials(program.take(order[:size]), level)
        if smallest and not monomials:
            break
        work = count_cones(monomials, level) * _cone_work(program.order)
        smallest = Plan(level, order[:size], unfit, monomials, work)
        if work <= _USUAL_ITERATION[level]:
            break
    if smallest is None or smallest.work > most_work:
        raise _too_large(program, level, len(smallest.terms) if smallest else fewest)
    return smallest


def plans_above_level_one(program: Program, first: Sequence[int] = ()) -> list[Plan]:
    """The higher levels that are worth a try, in order.

    Level 3 is usually far larger than level 2. But where no two terms determine a model and three
    do, the presolve makes it the smaller one.
    """
    plans = []
    for level in (2, 3):
        with suppress(TooLarge):
            plans.append(plan(program, level, first, _OPTIONAL_ITERATION))
    most = max((len(each.terms) for each in plans), default=0)
    return [each for each in plans if len(each.terms) == most]


def _shrinking(size: int, fewest: int) -> Iterator[int]:
    while size > fewest:
        yield size
        size = int(0.85 * size)
    yield fewest


def _cone_work(order: int) -> float:
    """One iteration's work on one cone, most of which is an eigendecomposition."""
    return 0.16 * order**2 * (1 + order / 75)


def _too_large(program: Program, level: int, terms: int) -> TooLarge:
    blocks, p = sum(math.comb(terms, n) for n in range(level + 1)), program.order
    size = (
        f"The level {level} relaxation is too large to solve: on the {terms:,} terms that it needs,"
        f" it has up to {blocks:,} blocks of {p} × {p}, or {blocks * p * (p + 1) // 2:,} unknowns. "
    )
    lower = worded("Set {sos_level} to {n}, use", n=str(level - 1)) if level > 1 else "Use"
    others = worded(" fewer predictors or a lower {min_coverage}, or use the fast search.")
    return TooLarge(Message(size, lower, others))
