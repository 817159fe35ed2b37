"""The program's relaxation at any level, as linear and semidefinite constraints on moments.

The unknowns are the p × p blocks X_A = Ẽ[w_A·uuᵀ], one for each set A of at most `level` terms.
One construction gives every constraint: multiply a constraint of the program by a product of w's,
of which one may be a 1 − w, and take Ẽ. A constraint on w alone is also multiplied by uuᵀ.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from clr.model import moments
from clr.solvers.sos.program import Constraint, Monomial, Polynomial, Program, constraints

# A sum of blocks, as pairs of a block's place and its coefficient.
Combination = tuple[tuple[int, float], ...]

# By level. At level 3, whose linear system is solved by iteration, it costs more than it gains.
_MAX_EMPHASIS = {1: 8.0, 2: 8.0, 3: 1.0}


@dataclass(frozen=True, eq=False)
class MomentProgram:
    """A semidefinite program in B blocks, each packed into q numbers. Block 0 is X_∅.

    basis: (p, p) T. The blocks are held as Y_A, where X_A = T·Y_A·Tᵀ; their last entries agree.
    emphasis: the factor on the linear constraints; above 1 where the terms disagree by far more
    than ε, which no single basis can put right.
    semidefinite: (K, B) each line is a sum of blocks that must be positive semidefinite.
    linear: (L, B·q) each line times the packed blocks must be at least 0.
    """

    program: Program
    monomials: Sequence[Monomial]
    basis: np.ndarray
    emphasis: float
    semidefinite: sparse.csr_array
    linear: sparse.csr_array

    @property
    def singles(self) -> tuple[np.ndarray, np.ndarray]:
        """The terms j that have a block X_j, and the places of those blocks."""
        pairs = [(min(each), place) for place, each in enumerate(self.monomials) if len(each) == 1]
        terms, places = np.array(pairs).T
        return terms, places


def relax(program: Program, level: int, monomials: Sequence[Monomial]) -> MomentProgram:
    """The relaxation on these monomials, smallest first. Any other block is taken to be zero."""
    places = {monomial: place for place, monomial in enumerate(monomials)}
    semidefinite: list[Combination] = []
    linear = []
    basis, pooled_loss = _basis(program)
    emphasis = min((pooled_loss / program.max_loss) ** 0.25, _MAX_EMPHASIS[level])
    for constraint in constraints(program):
        products = _products(constraint, level, places)
        if constraint.form is None:
            semidefinite += products
        else:
            form = emphasis * _packed(basis.T @ constraint.form @ basis)
            linear.append(sparse.kron(_matrix(products, len(places)), form))
    cones = _matrix(semidefinite, len(places))
    return MomentProgram(program, monomials, basis, emphasis, cones, sparse.vstack(linear, "csr"))


def count_cones(monomials: Sequence[Monomial], level: int) -> int:
    """The semidefinite constraints that `relax` would make, at most, without making them."""
    return sum((1 + len(each)) * (1 + (len(each) < level)) for each in monomials)


def _products(constraint: Constraint, level: int, places: dict[Monomial, int]) -> list[Combination]:
    """The constraint's factor times each multiplier that the level allows, without repeats."""
    degree = max(map(len, constraint.factor))
    products = (
        _times(constraint.factor, multiplier, places)
        for monomial in places
        if len(monomial) + degree <= level
        for multiplier in _multipliers(monomial)
    )
    return [product for product in dict.fromkeys(products) if product]


def _multipliers(monomial: Monomial) -> Iterator[Polynomial]:
    """w_A, and w_A with each w_j in turn replaced by 1 − w_j. None is ever negative."""
    yield {monomial: 1}
    for j in sorted(monomial):
        yield {monomial - {j}: 1, monomial: -1}


def _times(left: Polynomial, right: Polynomial, places: dict[Monomial, int]) -> Combination:
    product: dict[int, float] = defaultdict(float)
    for first, a in left.items():
        for second, b in right.items():
            if (place := places.get(first | second)) is not None:
                product[place] += a * b
    return tuple(sorted(item for item in product.items() if abs(item[1]) > 1e-12))


def _matrix(lines: Sequence[Combination], blocks: int) -> sparse.csr_array:
    places = [place for line in lines for place, _ in line]
    values = [value for line in lines for _, value in line]
    starts = np.cumsum([0, *map(len, lines)])
    return sparse.csr_array((values, places, starts), shape=(len(lines), blocks), dtype=float)


def _packed(form: np.ndarray) -> sparse.csr_array:
    """(1, q) such that its product with a packed X is ⟨form, X⟩, scaled to one size for all."""
    weights = form[np.triu_indices(len(form))] * moments.quadratic_form(np.ones(len(form)))
    return sparse.csr_array(weights[None] / np.linalg.norm(form, 2))


def _basis(program: Program) -> tuple[np.ndarray, float]:
    """T, and the loss of the terms' pooled fit, or ε if that is more.

    T measures v from that fit, in steps that change the loss by about its own size. This changes
    no solution. But ε can be a ten-thousandth of S_j, and without T the solver's tolerance would
    swallow the loss bound.
    """
    pooled = np.average(program.moments, axis=0, weights=program.sizes)
    ridge = np.eye(program.order - 1) / program.max_norm**2
    centre = np.linalg.solve(pooled[:-1, :-1] + program.max_loss * ridge, pooled[:-1, -1])
    basis = np.eye(program.order)
    basis[:-1, -1] = -centre
    loss = max(float(basis[:, -1] @ pooled @ basis[:, -1]), program.max_loss)
    values, vectors = np.linalg.eigh(pooled[:-1, :-1] / loss + ridge)
    basis[:-1, :-1] = vectors / np.sqrt(values)
    return basis, loss
