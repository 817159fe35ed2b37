"""Enforcing the user's C, α and β: a term that breaks one has w_j = 0, and is in no cover."""

from itertools import islice

import numpy as np

from clr.errors import ClrError
from clr.progress import Clock
from clr.solvers.sos.family import Family
from clr.solvers.sos.shortlist import MAX_SHORTLIST, by_promise, unlike

_CHECKING_WORK = 4e6  # in units of roughly a microsecond
_REFUSED_ON_SHOW = 25


def admit(family: Family, clock: Clock) -> tuple[Family, Family, tuple[str, ...]]:
    """The terms that meet the bounds, the most promising of those that do not, and a note."""
    problem = family.problem
    bounds = {name: x for name, x in (problem.options.regularity or {}).items() if name != "sigma"}
    if not bounds:
        return family, family.take([]), ()
    order, squares = by_promise(family), problem.rows[:, 1:] ** 2
    weights = 1.0 if problem.weights is None else problem.weights[:, None]
    meets = np.ones(len(family), bool)
    for name, powers in (("alpha", squares), ("beta", squares**2)):
        if name in bounds:
            largest = family.members.sums(weights * powers).max(axis=1)
            meets &= largest <= bounds[name] * family.moments.mass
    unchecked = order[:0]
    if "C" in bounds:
        each = 200 + (family.sizes.mean() + 5 * problem.packed_size) * problem.packed_size / 60
        checked, unchecked = np.split(order[meets[order]], [max(int(_CHECKING_WORK / each), 1)])
        for done, j in enumerate(checked):
            if clock.expired and done >= MAX_SHORTLIST:
                unchecked = np.append(checked[done:], unchecked)
                break
            meets[j] = family.regularity(j).meets(bounds)
    refused = order[~meets[order]]
    meets[unchecked] = False
    named = ", ".join(f"{name} = {bound:g}" for name, bound in bounds.items())
    note = f"{len(refused):,} of {len(family):,} terms broke the regularity bounds ({named})."
    if len(unchecked):
        note += f" The {len(unchecked):,} least promising were left out without a check."
    if not meets.any():
        least = family.regularity(order[0])
        raise ClrError(
            f"No term is left to choose from. {note} Raise the bounds or unset them: the most "
            f"promising term needs about C = {least.variance_bound:.3g}, alpha = "
            f"{least.second_moment:.3g} and beta = {least.fourth_moment:.3g}."
        )
    on_show = list(islice(unlike(family, refused), _REFUSED_ON_SHOW))
    return family.take(np.flatnonzero(meets)), family.take(on_show), (note,)
