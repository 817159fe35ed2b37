"""What a solver hands back, and how that becomes candidates measured on all the rows."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from clr.model.linear import hyperplane_projection
from clr.problem.objective import score_rule
from clr.problem.problem import Indices, Problem
from clr.problem.terms import TermFamily, count
from clr.results.candidate import GAMMA, Candidate, CoverStep, Source, TermTable, Workings
from clr.results.relaxation import Relaxation, Rounding
from clr.rules.dnf import Rule

MAX_CANDIDATES = 5  # from one solver, in a list that is meant to be short
DIFFERENT = 0.7  # the Jaccard index below which two rules are different candidates
MAX_TERMS_ON_SHOW = 300
_CELLS_ON_SHOW = 3e7  # terms × rows, which bounds the time that a very long table takes


@dataclass(frozen=True, eq=False)
class Proposal:
    """A rule that covers `problem.min_rows` rows, in cover order, and its standardised model u.

    projection: Π̂; None for the model's own hyperplane.
    loss_limit: the cover's (1 + γ)μεN, standardised; None takes ε from the rule's own error.
    """

    solver: Source
    terms: tuple[Indices, ...]
    model: np.ndarray
    projection: np.ndarray | None = None
    loss_limit: float | None = None
    rounding: Rounding | None = None


@dataclass(frozen=True, eq=False)
class Outcome:
    """One solver's proposals; other terms worth showing, best first; what users should know."""

    proposals: Sequence[Proposal]
    rivals: Sequence[Indices] = ()
    notes: tuple[str, ...] = ()
    relaxation: Relaxation | None = None


def without_covered_terms(problem: Problem, terms: Iterable[Indices]) -> tuple[Indices, ...]:
    """The terms in their order, less each that adds no row to the others. The last go first."""
    kept = list(dict.fromkeys(terms))
    for term in reversed(kept.copy()):
        others = problem.attributes.rule_mask(other for other in kept if other != term)
        if not (problem.attributes.term_mask(term) & ~others).any():
            kept.remove(term)
    return tuple(kept)


def in_cover_order(problem: Problem, terms: Iterable[Indices]) -> tuple[Indices, ...]:
    """The order in which a greedy cover takes these terms: most new rows first."""
    family = TermFamily.of(problem.attributes, sorted(set(terms)))
    left, order = family.bits.copy(), []
    while (gains := count(left)).any():
        order.append(family.terms[np.argmax(gains)])
        left &= ~left[np.argmax(gains)]
    return without_covered_terms(problem, order)


def describe(
    problem: Problem, proposals: Sequence[Proposal], rivals: Iterable[Indices]
) -> list[Candidate]:
    """Candidates that share one table of terms, best score first."""
    if not proposals:
        return []
    shown = {problem.term(term): term for proposal in proposals for term in proposal.terms}
    room = min(MAX_TERMS_ON_SHOW, max(_CELLS_ON_SHOW / len(problem), len(shown) + 20))
    for term in rivals:
        if len(shown) >= room:
            break
        shown.setdefault(problem.term(term), term)
    family = TermFamily.of(problem.attributes, list(shown.values()))
    squared = (problem.rows @ np.array([proposal.model for proposal in proposals]).T) ** 2
    losses = family.sums(squared).T / np.maximum(family.sizes, 1) * problem.scaling.unit**2
    table = TermTable(tuple(shown), family.sizes, len(problem))
    pairs = zip(proposals, losses, strict=True)
    candidates = [_candidate(problem, proposal, table, loss) for proposal, loss in pairs]
    return sorted(candidates, key=lambda candidate: round(candidate.score, 9))


def _candidate(
    problem: Problem, proposal: Proposal, table: TermTable, term_losses: np.ndarray
) -> Candidate:
    terms, unit = without_covered_terms(problem, proposal.terms), problem.scaling.unit
    steps = _steps(problem, terms, proposal.model)
    rows = sum(step.new_rows for step in steps)
    loss = rows * (steps[-1].error / unit) ** 2
    bits = TermFamily.of(problem.attributes, terms).bits
    projection = proposal.projection
    workings = Workings(
        score=score_rule(problem, terms),
        projection=hyperplane_projection(proposal.model) if projection is None else projection,
        steps=steps,
        overlaps=count(bits[:, None] & bits),
        term_table=table,
        term_losses=term_losses,
        loss_limit=float(proposal.loss_limit or (1 + GAMMA) * loss) * unit**2,
        rounding=proposal.rounding,
    )
    rule, model = Rule(step.term for step in steps), problem.scaling.to_units(proposal.model)
    return Candidate(proposal.solver, rule, model, workings)


def _steps(problem: Problem, terms: Sequence[Indices], model: np.ndarray) -> tuple[CoverStep, ...]:
    covered, loss, steps = np.zeros(len(problem), bool), 0.0, []
    for term in terms:
        mask = problem.attributes.term_mask(term)
        rows, new = problem.rows.compress(mask, axis=0), ~covered[mask]
        squared, second = (rows @ model) ** 2, rows.T @ rows / len(rows)
        loss += squared[new].sum()
        covered |= mask
        step = CoverStep(
            term=problem.term(term),
            rows=len(rows),
            new_rows=int(new.sum()),
            coverage=np.count_nonzero(covered) / len(problem),
            error=float(np.sqrt(loss / np.count_nonzero(covered)) * problem.scaling.unit),
            term_error=float(np.sqrt(squared.mean()) * problem.scaling.unit),
            covariance=second[1:, 1:] - np.outer(second[0, 1:], second[0, 1:]),
            projection=term_projection(second, squared.mean() / (model @ model)),
        )
        steps.append(step)
    return tuple(steps)


def term_projection(second_moments: np.ndarray, noise: float) -> np.ndarray:
    """Π_j: the projector onto the eigenvectors of S_j (p, p) whose eigenvalues exceed the noise.

    `noise` is the mean squared distance of the term's rows from the model's hyperplane.
    """
    values, vectors = np.linalg.eigh(second_moments)
    above = vectors[:, values > (1 + GAMMA) * noise + 1e-10 * values[-1]]
    return above @ above.T
