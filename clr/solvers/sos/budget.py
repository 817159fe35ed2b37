"""How large a relaxation to solve. Sizes decide and the clock does not, so that runs repeat.

The presolve first removes the blocks X_A that the relaxation's own constraints force to zero. The
optimum stays the same, but a first-order solver takes thousands of iterations to find such a zero.
Terms are then dropped from the end of the shortlist until the rest can be afforded.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from clr.errors import ClrError, Message, worded
from clr.solvers.sos.relaxation import Monomial, Program, count_cones, w

# Work is that of projecting on the cones, in units of roughly a microsecond. The linear system
# adds little to it at level 1, and several times as much above, so those levels get less.
_SOLVE_WORK = {1: 2e6, 2: 1.5e6, 3: 6e5}  # of a whole solve
_USUAL_ITERATION = {1: 4e3, 2: 6e3, 3: 3e3}  # terms are dropped to reach this, where they can be
_OPTIONAL_ITERATION = 1.2e4  # above it, the solver does not go up a level of its own accord
_LARGEST_ITERATION = 8e4  # above it, the relaxation is refused
_ITERATIONS = (150, 5000)  # the fewest and the most that a solve is allowed
_MAX_SETS = 12_000  # that the presolve looks at
_MAX_NUMBERS = 5e6  # in the moments of those sets
_FEWEST_TERMS, _SHRINK = 6, 0.85  # the shortlist shrinks by this factor at a time, to so many terms
_NORM_WEIGHTS = (1e-6, 1e-2, 1.0, 1e2)  # any weight gives a valid test, so a wide range is tried


class TooLarge(ClrError):
    """The relaxation is too large even on the fewest terms that could make a rule."""


@dataclass(frozen=True, eq=False)
class Plan:
    """A relaxation that can be afforded. Terms are named by their places in the program.

    terms: those to solve for. unfit: those that cannot be in any solution, so that w_j = 0.
    monomials: the live blocks, by places in `terms`; none if the presolve found no solution.
    work: the cost of one iteration.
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
    """Plan a relaxation on as many terms as can be afforded: those in `first`, then the earliest.

    Where fewer terms would have no solution, an iteration may cost up to `most_work`.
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


def plans_to_try(program: Program, level: int | str, first: Sequence[int]) -> Iterator[Plan]:
    """Yield the plan at `level`. For "auto", yield level 1 and then the higher levels that fit.

    Level 3 is usually far larger than level 2. But where no two terms determine a model and three
    do, the presolve makes it the smaller one.
    """
    yield plan(program, level if isinstance(level, int) else 1, first)
    plans = []
    for higher in (2, 3) if level == "auto" else ():
        with suppress(TooLarge):
            plans.append(plan(program, higher, first, _OPTIONAL_ITERATION))
    most = max((len(each.terms) for each in plans), default=0)
    yield from (each for each in plans if len(each.terms) == most)


def live_monomials(program: Program, level: int) -> list[Monomial]:
    """Return the sets of at most `level` terms whose blocks can be non-zero, smallest first.

    This is the presolve. It returns no set if it shows the relaxation to be infeasible.
    """
    layers = [[w()]]
    for _ in range(level):
        layers.append(_sharing_a_model(program, _one_larger(layers[-1], len(program))))
    live = [monomial for layer in layers for monomial in layer]
    while len(kept := _able_to_cover(program, live, level)) < len(live):
        live = kept
    return live


def _one_larger(layer: list[Monomial], terms: int) -> list[Monomial]:
    """Return the sets with one more term, all of whose subsets are in the layer."""
    known = set(layer)
    grown = (each | {j} for each in layer for j in range(max(each, default=-1) + 1, terms))
    return [each for each in grown if all(each - {j} in known for j in each)]


def _sharing_a_model(program: Program, sets: list[Monomial]) -> list[Monomial]:
    """Drop a set if a weighted sum of its loss bounds and the norm bound fails for every u."""
    if not sets:
        return []
    pooled = program.moments[np.array([sorted(each) for each in sets])].mean(axis=1)
    possible = np.ones(len(sets), bool)
    for weight in _NORM_WEIGHTS:
        ridge = weight * program.max_loss / program.max_norm**2 + 1e-12
        gram, cross = pooled[:, :-1, :-1] + ridge * np.eye(program.order - 1), pooled[:, :-1, -1:]
        least = pooled[:, -1, -1] - (cross * np.linalg.solve(gram, cross)).sum(axis=(1, 2))
        possible &= least <= program.max_loss + ridge * program.max_norm**2
    return [each for each, kept in zip(sets, possible, strict=True) if kept]


def _able_to_cover(program: Program, live: list[Monomial], level: int) -> list[Monomial]:
    """Drop a set, and those that hold it, if the terms that can join it have too few rows."""
    reach = {each: sum(program.sizes[j] for j in each) for each in live if len(each) < level}
    for each in live:
        for j in each:
            reach[each - {j}] += program.sizes[j]
    short = {each for each, rows in reach.items() if rows < program.min_rows}
    return [
        each
        for each in live
        if short.isdisjoint(w(*part) for n in range(level) for part in combinations(each, n))
    ]


def _shrinking(size: int, fewest: int) -> Iterator[int]:
    while size > fewest:
        yield size
        size = int(_SHRINK * size)
    yield fewest


def _cone_work(order: int) -> float:
    """Return one iteration's work on one cone, most of which is an eigendecomposition."""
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
