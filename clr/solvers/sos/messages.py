"""What the solver tells its user: notes on a result, and errors where there is none."""

import math
from collections.abc import Iterator, Sequence

from clr.errors import ClrError, Mention, Message, joined, worded
from clr.formatting import show_number
from clr.progress import Clock
from clr.solvers.objective import Objective
from clr.solvers.problem import Problem
from clr.solvers.sos.attempts import Attempt
from clr.solvers.sos.bounds import Bounds
from clr.solvers.sos.family import Family, max_mean_noise


def notes(
    problem: Problem, family: Family, tried: Sequence[Attempt], best: Attempt, clock: Clock
) -> tuple[str, ...]:
    return (*_scope(problem, family, best), *_course(problem, tried, best, clock))


def _scope(problem: Problem, family: Family, best: Attempt) -> Iterator[str]:
    if len(family.problem) < len(problem) and not problem.sampled:
        yield (
            f"The SoS solver compared and checked terms on a sample of {len(family.problem):,} of "
            f"the {len(problem):,} rows. Each rule's coverage and error come from all of them."
        )
    if len(best.shortlist) < len(family):
        yield (
            f"The SoS relaxation was solved on a shortlist of {len(best.shortlist):,} of the "
            f"{len(family):,} terms, chosen to fit well and to differ. The cover chose from all."
        )
    if problem.options.objective != "error":
        yield (
            f'The objective "{problem.options.objective}" guided the shortlist, the covers and the '
            "ranking. The relaxation itself only bounds the error."
        )


def _course(
    problem: Problem, tried: Sequence[Attempt], best: Attempt, clock: Clock
) -> Iterator[str]:
    error, given = _in_units(problem, best.max_loss), problem.options.max_error
    shown = show_number(error, 4)
    if given is None:
        yield f"The SoS solver's bound on each term's error, {shown}, was chosen from the data."
    elif not math.isclose(error, given):
        why = "looser than need be" if error < given else "too tight to ask of every term"
        yield f"The error bound of {given:g} was {why}, so the relaxation used {shown} instead."
    if best.level > tried[0].level:
        yield (
            f"Level 1 of the relaxation was uninformative, so the solver went up to level "
            f"{best.level}."
        )
    if not best.informative:
        yield (
            f"Level {best.level} of the relaxation was uninformative: no model drawn from it came "
            f"near the error bound of {shown}."
            + (" The rules owe their fit to polishing." if problem.options.polish else "")
            + _why_no_higher(problem, tried, best)
        )
    if best.solution.status == "stopped early":
        yield (
            f"The SoS solver's relaxation was stopped after {best.solution.iterations:,} "
            "iterations, before it converged. That makes its weights on terms approximate; every "
            "rule's own figures are exact."
        )
    if clock.expired:
        yield "The time limit was reached, so the SoS solver returned what it had."


def _why_no_higher(problem: Problem, tried: Sequence[Attempt], best: Attempt) -> str:
    if (highest := max(each.level for each in tried)) > best.level:
        return f" Level {highest} gave no better rule."
    if problem.options.sos_level == "auto" and best.level < 3:
        return " A higher level would have taken too long; choose it to insist."
    return ""


def cannot_cover(family: Family, regularity_notes: Sequence[str]) -> ClrError:
    options = family.problem.options
    cure = "loosen the regularity bounds" if regularity_notes else "give larger terms"
    message = worded(
        "No rule with {terms} was found that covers {share} of the rows; usable terms on offer: "
        "{usable}. Lower {min_coverage}, raise {max_terms} or {cure}.",
        terms=Mention("max_terms", str(options.max_terms)),
        share=f"{options.min_coverage:.0%}",
        usable=f"{len(family):,}",
        cure=cure,
    )
    return ClrError(joined(" ", [message, *regularity_notes]))


def nothing_found(
    tried: Sequence[Attempt], bounds: Bounds, clock: Clock, lowest: float | None = None
) -> ClrError:
    """`lowest` is the least loss of any rule, if there are rules but all break max_error."""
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
        wanted.append(f"; the lowest found was {_in_units(problem, lowest):.4g}")
    elif given < bounds.ceiling and len(bounds.witness) <= options.max_terms:
        wanted.append(f"; about {_in_units(problem, bounds.ceiling):.3g} is within reach")
    course = f". The level {last.level} relaxation on {len(last.shortlist):,} terms {ending}. "
    cure = Message("To get a result, ", joined(", or ", cures), ".")
    return ClrError(Message("No rule was found that ", *wanted, course, cure))


def _in_units(problem: Problem, loss: float) -> float:
    return math.sqrt(loss) * problem.scaling.unit
