"""The algorithm from start to finish, and what it hands back: records, notes or an error.

The paper's steps are in `terms` (with `regularity`), `relaxation` (sized by `budget` and solved by
`sdp`), `rounding` and `cover`. `attempts` repeats the last three until a rule fits.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict

import numpy as np

from clr.errors import ClrError, Mention, Message, joined, worded
from clr.model.moments import Moments, unpack
from clr.notes import Note, note
from clr.progress import Clock
from clr.records.relaxation import Relaxation, WeightedTerm
from clr.solvers.objective import Objective
from clr.solvers.problem import Indices, Problem
from clr.solvers.proposals import MAX_TERMS_ON_SHOW, Proposal, Solution, term_projection
from clr.solvers.sos.attempts import Attempt, Bounds, attempts
from clr.solvers.sos.cover import cover_all_rows, greedy_cover
from clr.solvers.sos.regularity import Admission, admit, regularity_of
from clr.solvers.sos.terms import Family, build_family, max_mean_noise, shortlist, working_sample


def run_sos(problem: Problem, clock: Clock) -> Solution:
    """Return at least one proposal, or raise a `ClrError` that says why there is none."""
    clock.report("Listing terms", 0)
    sample = working_sample(problem)
    family, family_notes = build_family(sample, clock)
    admission = admit(family, clock)
    family, max_terms = admission.admitted, problem.options.max_terms
    cover = greedy_cover(family.members, np.arange(len(family)), sample.min_rows, max_terms)
    if not cover:
        raise _cannot_cover(admission)

    clock.report("Shortlisting terms", 0.2)
    listed = shortlist(family, cover)
    bounds = Bounds.of(listed)
    tried = attempts(family, listed, bounds, clock.part(0.25, 0.9))
    best = min(reversed(tried), key=lambda attempt: attempt.score)
    if not best.found:
        raise _nothing_found(tried, bounds, clock)

    clock.report("Measuring the rules and terms", 0.9)
    found = best.found if sample is problem else cover_all_rows(problem, family, best.found, clock)
    if not found:
        raise _cannot_cover(admission)
    if (lowest := min(each.loss for each in found)) > Objective.of(problem).max_loss:
        raise _nothing_found(tried, bounds, clock, lowest)
    solution = Solution(
        problem,
        proposals=found,
        notes=(*family_notes, *admission.notes, *_notes(problem, family, tried, best, clock)),
        rivals=_rivals(family, best, found[0].model),
        relaxation=_relaxation_record(problem, admission, best, found[0]),
    )
    clock.report("Finishing", 1)
    return solution


def _rivals(family: Family, attempt: Attempt, model: np.ndarray) -> list[Indices]:
    """Return the terms to show: the shortlist by weight, then others over the range of losses."""
    heaviest = np.argsort(-attempt.weights.round(6), kind="stable")
    order = np.argsort(family.mean_losses(model), kind="stable")
    others = max(MAX_TERMS_ON_SHOW - len(heaviest), 2)
    spread = order[np.linspace(0, len(order) - 1, others).astype(int)]
    terms = attempt.shortlist.take(heaviest).terms + family.take(spread).terms
    return list(dict.fromkeys(terms))


def _relaxation_record(
    problem: Problem, admission: Admission, attempt: Attempt, best: Proposal
) -> Relaxation:
    solution, refused = attempt.solution, admission.refused
    terms = [
        *_weighted(problem, attempt.shortlist, attempt.weights, best, admitted=True),
        *_weighted(problem, refused, np.zeros(len(refused)), best, admitted=False),
    ]
    return Relaxation(
        level=attempt.level,
        status=solution.status,
        iterations=solution.iterations,
        seconds=solution.seconds,
        max_error=_error(problem, attempt.max_loss),
        family_size=len(admission.admitted),
        terms=tuple(terms),
    )


def _weighted(
    problem: Problem, family: Family, weights: np.ndarray, best: Proposal, admitted: bool
) -> list[WeightedTerm]:
    mean_noise = family.mean_noise(best.model) * problem.scaling.unit
    return [
        WeightedTerm(
            term=problem.term(term),
            rows=int(np.count_nonzero(problem.attributes.term_mask(term))),
            weight=float(weights[j]),
            admitted=admitted,
            rank=_rank(family.moments[j]),
            mean_noise=float(mean_noise[j]),
            **asdict(regularity_of(family, j)),
        )
        for j, term in enumerate(family.terms)
    ]


def _rank(moments: Moments) -> int:
    """Return the rank of Π_j, with the noise that the term's own fit leaves."""
    model, second = moments.fit(), unpack(moments.means)
    return round(np.trace(term_projection(second, model @ second @ model / (model @ model))))


def _notes(
    problem: Problem, family: Family, tried: Sequence[Attempt], best: Attempt, clock: Clock
) -> Iterator[Note]:
    """Yield notes on what the relaxation was given, and on how its solves went."""
    options, error = problem.options, _error(problem, best.max_loss)
    if len(family.problem) < len(problem) and not problem.stands_for_more_rows:
        yield note("sos_sampled", sample=len(family.problem), rows=len(problem))
    if len(best.shortlist) < len(family):
        yield note("sos_shortlisted", shortlist=len(best.shortlist), terms=len(family))
    if Objective.of(problem).reference is not None:
        yield note("sos_bounds_error_only", objective=options.objective)
    if options.max_error is None:
        yield note("sos_chose_bound", error=error)
    elif not math.isclose(error, options.max_error):
        yield note("sos_changed_bound", error=error, given=options.max_error)
    if best.level > tried[0].level:
        yield note("sos_raised_level", level=best.level)
    if not best.informative:
        yield note(
            "sos_uninformative",
            level=best.level,
            error=error,
            polished=options.polish,
            highest_tried=max(each.level for each in tried),
            could_go_higher=options.sos_level == "auto" and best.level < 3,
        )
    if best.solution.status == "stopped early":
        yield note("sos_stopped_early", iterations=best.solution.iterations)
    if clock.expired:
        yield note("sos_out_of_time")


def _cannot_cover(admission: Admission) -> ClrError:
    options = admission.admitted.problem.options
    cure = "loosen the regularity bounds" if admission.cause else "give larger terms"
    message = worded(
        "No rule with {terms} was found that covers {share} of the rows; usable terms on offer: "
        "{usable}. Lower {min_coverage}, raise {max_terms} or {cure}.",
        terms=Mention("max_terms", str(options.max_terms)),
        share=f"{options.min_coverage:.0%}",
        usable=f"{len(admission.admitted):,}",
        cure=cure,
    )
    return ClrError(joined(" ", [message, admission.cause]))


def _nothing_found(
    tried: Sequence[Attempt], bounds: Bounds, clock: Clock, lowest: float | None = None
) -> ClrError:
    """Return the error for a run with no rule, or whose `lowest` loss breaks max_error."""
    problem = tried[0].shortlist.problem
    options, sigma = problem.options, max_mean_noise(problem)
    given = Objective.of(problem).max_loss
    last = next((each for each in reversed(tried) if each.max_loss <= given), tried[-1])
    status = last.solution.status
    steps = last.solution.iterations
    effort = f"after {steps:,} iterations" if steps else "by its presolve"
    ending = (
        f"was shown {effort} to be infeasible" if status == "infeasible" else f"{status} {effort}"
    )
    cures = [worded("lower {min_coverage}")]
    if status != "infeasible" and options.sos_level in (1, 2):
        cures.insert(0, worded("raise {sos_level}"))
    if sigma is not None:
        cures.insert(0, worded("raise the regularity bound sigma"))
    if options.max_error is not None:
        cures.insert(0, worded("raise {max_error} or leave it unset"))
    if clock.expired:
        cures.insert(0, worded("raise {time_limit}, which was reached"))
    wanted: list[str | Mention] = [f"covers {options.min_coverage:.0%} of the rows"]
    if options.max_error is not None:
        wanted += [" with an error of at most ", Mention("max_error", f"{options.max_error:g}")]
    if lowest is not None:
        wanted.append(f"; the lowest found was {_error(problem, lowest):.4g}")
    elif given < bounds.ceiling and len(bounds.witness) <= options.max_terms:
        wanted.append(f"; about {_error(problem, bounds.ceiling):.3g} is within reach")
    course = f". The level {last.level} relaxation on {len(last.shortlist):,} terms {ending}. "
    cure = Message("To get a result, ", joined(", or ", cures), ".")
    return ClrError(Message("No rule was found that ", *wanted, course, cure))


def _error(problem: Problem, loss: float) -> float:
    """Return a standardised loss as a root mean squared error in the target's units."""
    return math.sqrt(loss) * problem.scaling.unit
