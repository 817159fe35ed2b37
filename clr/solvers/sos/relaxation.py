"""The polynomial program of the paper's Figure 1, and its relaxation at any level.

The program's unknowns are a Boolean w_j for each term and the model u = (v, −1). Constraints 1, 4
and 5 hold by construction, and 7 to 10 only switch terms off (`regularity.py`).

The relaxation's unknowns are the p × p blocks X_A = Ẽ[w_A·uuᵀ], one for each set A of at most
`level` terms. One construction gives all its constraints: multiply a constraint of the program by
a product of w's, of which one may be a 1 − w, and take Ẽ. A constraint on w alone is also
multiplied by uuᵀ.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from clr.model import moments

# The product w_A of the w_j for j in A. As a set it has constraint 4, w_j² = w_j, built in.
Monomial = frozenset[int]
Polynomial = Mapping[Monomial, float]
# A sum of blocks, as pairs of a block's place and its coefficient.
Combination = tuple[tuple[int, float], ...]

# The most weight on the linear constraints, by level. At level 3, whose linear system is solved by
# iteration, extra weight costs more than it gains.
_MAX_EMPHASIS = {1: 8.0, 2: 8.0, 3: 1.0}


def w(*terms: int) -> Monomial:
    return frozenset(terms)


@dataclass(frozen=True, eq=False)
class Program:
    """The task of choosing terms with `min_rows` rows, and one model with loss at most ε on each.

    moments: (m, p, p) each term's S_j. sizes: (m,) |I_j|. min_rows: μN.
    max_loss: ε. max_norm: R, the bound on ‖v‖. max_mean_noise: σ, or None. All are standardised.
    """

    moments: np.ndarray
    sizes: np.ndarray
    min_rows: float
    max_loss: float
    max_norm: float
    max_mean_noise: float | None = None

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def order(self) -> int:
        """p, the length of u."""
        return self.moments.shape[-1]

    def take(self, terms: Iterable[int]) -> Program:
        kept = list(terms)
        return replace(self, moments=self.moments[kept], sizes=self.sizes[kept])


@dataclass(frozen=True, eq=False)
class Constraint:
    """The inequality factor(w) · uᵀ form u ≥ 0, or factor(w) ≥ 0 if there is no form (p, p)."""

    factor: Polynomial
    form: np.ndarray | None = None


def constraints(program: Program) -> Iterator[Constraint]:
    """Yield the program's constraints, numbered as in the paper's Figure 1."""
    one = np.diag(np.eye(program.order)[-1])  # uᵀ one u = 1, since u ends in −1
    norm = np.eye(program.order) - one  # uᵀ norm u = ‖v‖²

    # 1 ≥ 0. Multiplied out, this is what makes the moments those of a pseudo-distribution.
    yield Constraint({w(): 1})

    # (3) Σ|I_j|w_j ≥ μN
    shares = {w(j): size / program.min_rows for j, size in enumerate(program.sizes)}
    yield Constraint(shares | {w(): -1})

    # ‖v‖² ≤ R². Without it, a term of weight 0 could still carry moments.
    yield Constraint({w(): 1}, program.max_norm**2 * one - norm)

    for j, second in enumerate(program.moments):
        # (2) w_j(ε − uᵀS_j u) ≥ 0
        yield Constraint({w(j): 1}, program.max_loss * one - second)

        # (6) w_j(σ² − ⟨u, mean row of term j⟩²) ≥ 0
        if (sigma := program.max_mean_noise) is not None:
            mean = second[0]
            yield Constraint({w(j): 1}, sigma**2 * one - np.outer(mean, mean))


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
    """Return the relaxation on these monomials, given smallest first. Other blocks are zero."""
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
    """Return an upper bound on the number of semidefinite constraints that `relax` would make."""
    return sum((1 + len(each)) * (1 + (len(each) < level)) for each in monomials)


def _products(constraint: Constraint, level: int, places: dict[Monomial, int]) -> list[Combination]:
    """Return the constraint's factor times each multiplier that the level allows, once each."""
    degree = max(map(len, constraint.factor))
    products = (
        _times(constraint.factor, multiplier, places)
        for monomial in places
        if len(monomial) + degree <= level
        for multiplier in _multipliers(monomial)
    )
    return [product for product in dict.fromkeys(products) if product]


def _multipliers(monomial: Monomial) -> Iterator[Polynomial]:
    """Yield w_A, and w_A with each w_j in turn replaced by 1 − w_j. None is ever negative."""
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
    """Return the row (1, q) whose product with a packed X is ⟨form, X⟩ / ‖form‖."""
    weights = form[np.triu_indices(len(form))] * moments.quadratic_form(np.ones(len(form)))
    return sparse.csr_array(weights[None] / np.linalg.norm(form, 2))


def _basis(program: Program) -> tuple[np.ndarray, float]:
    """Return the change of basis T, and the larger of ε and the loss of the terms' pooled fit.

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
