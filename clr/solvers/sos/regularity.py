"""Constraints 7 to 10 of the paper's Figure 1, which on fixed data are one number a term.

They can only force w_j = 0, so a term that breaks the user's C, α or β is removed beforehand.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from clr.errors import ClrError
from clr.model import moments
from clr.model.least_squares import unit_weights
from clr.notes import Note, note
from clr.progress import Clock
from clr.solvers.sos.terms import MAX_SHORTLIST, Family, by_promise, dissimilar

_FLAT = 1e-9  # a variance below this share of the largest is rounding error
_LARGEST_DENSE_RANK = 12  # above it, eigenvalues are found by iteration
_CHECKING_WORK = 4e6  # bounds the time spent on C, in units of roughly a microsecond
_REFUSED_ON_SHOW = 25


@dataclass(frozen=True)
class Regularity:
    """The smallest C (constraint 7), C (8), α (9) and β (10) that a term's rows meet."""

    hypercontractivity: float
    variance_bound: float
    second_moment: float
    fourth_moment: float

    @classmethod
    def of(cls, rows: np.ndarray, weights: np.ndarray | None = None) -> "Regularity":
        """Measure a term from its standardised rows ỹ (n, p)."""
        squares, shares = rows[:, 1:] ** 2, unit_weights(len(rows), weights) / len(rows)
        return cls(
            *quadratic_constants(whiten(rows[:, 1:], weights), weights),
            second_moment=float((shares @ squares).max()),
            fourth_moment=float((shares @ squares**2).max()),
        )

    def meets(self, bounds: Mapping[str, float]) -> bool:
        return (
            max(self.hypercontractivity, self.variance_bound) <= bounds.get("C", np.inf)
            and self.second_moment <= bounds.get("alpha", np.inf)
            and self.fourth_moment <= bounds.get("beta", np.inf)
        )


@dataclass(frozen=True, eq=False)
class Admission:
    """The terms that meet the user's bounds, and the most promising of those that do not.

    cause: what an error should say of the bounds, if too few terms are left.
    """

    admitted: Family
    refused: Family
    notes: tuple[Note, ...] = ()
    cause: str = ""


def admit(family: Family, clock: Clock) -> Admission:
    """Keep the terms that meet the bounds. C is checked for as many as time allows, best first."""
    problem = family.problem
    bounds = {name: x for name, x in (problem.options.regularity or {}).items() if name != "sigma"}
    if not bounds:
        return Admission(family, family.take([]))
    order, squares = by_promise(family), problem.rows[:, 1:] ** 2
    weights = 1.0 if problem.weights is None else problem.weights[:, None]
    meets = np.ones(len(family), bool)
    for name, powers in (("alpha", squares), ("beta", squares**2)):
        if name in bounds:
            largest = family.members.sums(weights * powers).max(axis=1)
            meets &= largest <= bounds[name] * family.moments.mass
    unchecked = order[:0]
    if "C" in bounds:
        # The work of one check: a fixed part, the fourth moments, and their eigenvalues.
        each = 200 + (family.sizes.mean() + 5 * problem.packed_size) * problem.packed_size / 60
        checked, unchecked = np.split(order[meets[order]], [max(int(_CHECKING_WORK / each), 1)])
        for done, j in enumerate(checked):
            if clock.expired and done >= MAX_SHORTLIST:
                unchecked = np.append(checked[done:], unchecked)
                break
            meets[j] = regularity_of(family, j).meets(bounds)
    refused = order[~meets[order]]
    meets[unchecked] = False
    named = ", ".join(f"{name} = {bound:g}" for name, bound in bounds.items())
    cause = f"{len(refused):,} of {len(family):,} terms broke the regularity bounds ({named})."
    if len(unchecked):
        cause += f" The {len(unchecked):,} least promising were left out without a check."
    if not meets.any():
        least = regularity_of(family, order[0])
        raise ClrError(
            f"No term is left to choose from. {cause} Raise the bounds or unset them: the most "
            f"promising term needs about C = {least.variance_bound:.3g}, alpha = "
            f"{least.second_moment:.3g} and beta = {least.fourth_moment:.3g}."
        )
    on_show = list(islice(dissimilar(family, refused), _REFUSED_ON_SHOW))
    irregular = note(
        "irregular_terms",
        broken=len(refused),
        terms=len(family),
        unchecked=len(unchecked),
        names=tuple(bounds),
        bounds=tuple(bounds.values()),
    )
    return Admission(family.take(np.flatnonzero(meets)), family.take(on_show), (irregular,), cause)


def regularity_of(family: Family, j: int) -> Regularity:
    problem = family.problem
    return Regularity.of(*problem.sample.select(problem.attributes.term_mask(family.terms[j])))


def whiten(values: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """Return the centred rows (n, r) in the r directions in which they vary, with covariance I."""
    shares = unit_weights(len(values), weights) / len(values)
    centred = values - shares @ values
    variances, axes = np.linalg.eigh((centred.T * shares) @ centred)
    kept = variances > _FLAT * max(variances[-1], _FLAT)
    return centred @ (axes[:, kept] / np.sqrt(variances[kept]))


def quadratic_constants(
    white: np.ndarray, weights: np.ndarray | None = None
) -> tuple[float, float]:
    """Return the constants of constraints 7 and 8 for whitened rows x (n, r).

    They are the suprema over symmetric Q of

        E(xᵀQx − tr Q)² / ‖Q‖²_F    and    E(xᵀQx)² / ‖Q‖²_F,

    which for Gaussian rows are 2 and r + 2. The second is constraint 8. Constraint 7 as printed
    divides by E(xᵀQx)², and then holds for any rows with C = 1; the first is the form in which the
    paper's proofs use it. Both are top eigenvalues: of Q ↦ E[(xᵀQx − tr Q)·xxᵀ], and of the same
    map without the trace.
    """
    rank, shares = white.shape[1], unit_weights(len(white), weights) / len(white)
    if rank == 0:
        return 0.0, 0.0
    if rank > _LARGEST_DENSE_RANK:
        centred = _top_eigenvalue(white, shares, centred=True)
        return centred, _top_eigenvalue(white, shares, centred=False)
    # Scaled so that the packed xxᵀ has the Frobenius norm.
    features = moments.products(white) * np.sqrt(moments.quadratic_form(np.ones(rank)))
    fourth, mean = (features.T * shares) @ features, shares @ features
    spread, size = np.linalg.eigvalsh([fourth - np.outer(mean, mean), fourth])[:, -1]
    return max(float(spread), 0.0), float(size)


def _top_eigenvalue(white: np.ndarray, shares: np.ndarray, centred: bool) -> float:
    """Return the map's top eigenvalue by Lanczos iteration, since its matrix has r⁴ entries."""
    rank = white.shape[1]

    def apply(flat: np.ndarray) -> np.ndarray:
        form = flat.reshape(rank, rank)
        values = np.einsum("ni,ni->n", white @ form, white) - centred * np.trace(form)
        return ((white.T * (shares * values)) @ white).ravel()

    operator = LinearOperator((rank**2, rank**2), apply, dtype=float)
    start = np.random.default_rng(0).random(rank**2)
    return float(eigsh(operator, 1, v0=start, ncv=10, tol=1e-4, return_eigenvectors=False)[0])
