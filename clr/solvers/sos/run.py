"""The algorithm from start to finish: terms, shortlist, relaxation, rounding, cover."""

import numpy as np

from clr.progress import Clock
from clr.solvers.objective import Objective
from clr.solvers.problem import Problem
from clr.solvers.proposals import Solution
from clr.solvers.sos import messages, records
from clr.solvers.sos.admission import admit
from clr.solvers.sos.attempts import attempts
from clr.solvers.sos.bounds import Bounds
from clr.solvers.sos.candidates import settle
from clr.solvers.sos.cover import greedy_cover
from clr.solvers.sos.family import build_family, working_sample
from clr.solvers.sos.shortlist import shortlist


def run_sos(problem: Problem, clock: Clock) -> Solution:
    """At least one proposal, or a `ClrError` that says why there is none."""
    clock.report("Listing terms", 0)
    sample = working_sample(problem)
    family, family_notes = build_family(sample, clock)
    family, refused, regularity_notes = admit(family, clock)
    everything = np.arange(len(family))
    if not greedy_cover(family.members, everything, sample.min_rows, problem.options.max_terms):
        raise messages.cannot_cover(family, regularity_notes)

    clock.report("Shortlisting terms", 0.2)
    listed = shortlist(family)
    bounds = Bounds.of(listed)
    tried = attempts(family, listed, bounds, clock.part(0.25, 0.9))
    best = min(reversed(tried), key=lambda attempt: attempt.score)
    if not best.found:
        raise messages.nothing_found(tried, bounds, clock)

    clock.report("Measuring the rules and terms", 0.9)
    found = best.found if sample is problem else settle(problem, family, best.found, clock)
    if not found:
        raise messages.cannot_cover(family, regularity_notes)
    if (lowest := min(each.loss for each in found)) > Objective.of(problem).max_loss:
        raise messages.nothing_found(tried, bounds, clock, lowest)
    notes = family_notes + regularity_notes + messages.notes(problem, family, tried, best, clock)
    solution = Solution(
        problem,
        proposals=found,
        rivals=records.rivals(family, best, found[0].model),
        notes=notes,
        relaxation=records.relaxation(problem, family, refused, best, found[0]),
    )
    clock.report("Finishing", 1)
    return solution
