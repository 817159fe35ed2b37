"""Ask each of an objective's questions, and check all the answers together."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from clr.assess.comparing import uses_all_rows
from clr.assess.examine import Answer, Standing, examine
from clr.assess.giveaways import advised_without, to_leave_out
from clr.assess.memory import working_rows
from clr.assess.ranking import in_order
from clr.assess.recount import Recount
from clr.assess.table_warnings import table_warnings
from clr.assess.trial import Trial
from clr.errors import ClrError, Message
from clr.model.design import Design
from clr.model.selection import columns_used
from clr.options import Options
from clr.progress import Clock
from clr.records.analysis import Analysis
from clr.records.finding import Finding
from clr.records.setup import ColumnInfo, Rows, Setup
from clr.rules.dnf import Rule, Term
from clr.solve import asking, questions, solve, solve_in_stages
from clr.solvers.problem import Problem, pose
from clr.solvers.proposals import Proposal, Solution, in_cover_order

_MARGIN = 3  # standard errors, by which a rule must cover more of a sample than is asked of all


class Posed(NamedTuple):
    """data: the analysis's rows. work: those that the problem was posed on, perhaps a sample."""

    data: Rows
    work: Rows
    problem: Problem

    @classmethod
    def of(cls, data: Rows, design: Design, options: Options, terms: Iterable[Term] = ()) -> Posed:
        """On the searched rows. Any `terms` given are the only attributes."""
        work, own = working_rows(data, options), tuple(dict.fromkeys(terms))
        options = replace(options, terms=own) if own else options
        problem = pose(work.searched, design, options, work.split.units[~work.split.held_out])
        if work.source is not None:
            spread = math.sqrt(problem.min_rows * (1 - problem.min_rows / len(problem)))
            needed = min(problem.min_rows + round(_MARGIN * spread), len(problem))
            problem = replace(problem, min_rows=needed, sampled=True)
        return cls(data, work, problem)


def analyses(
    posed: Posed, clock: Clock, rows_given: int, standing: Standing, rule: Rule | None = None
) -> Iterator[Analysis]:
    """The analysis so far, after each solver of the last question."""
    _, work, problem = posed
    warnings = tuple(table_warnings(work.searched, problem.scaling, problem.rows, problem.options))
    solving, counting = clock.part(0, 0.6 if work.source else 1), clock.part(0.6, 1)
    for solutions in _solutions(posed, solving) if rule is None else [fit_rule(problem, rule)]:
        answers = [_answer(each, uses_all_rows(work, problem.options)) for each in solutions]
        findings = checked(posed, answers, standing, counting, rows_given=rows_given)
        setup, findings = findings[0].setup, findings[:1] if rule else findings
        findings = tuple(map(partial(advised_without, to_leave_out(setup, warnings)), findings))
        notes = dict.fromkeys(note for each in solutions for note in each.notes)
        relaxation = next((each.relaxation for each in solutions if each.relaxation), None)
        said = (*_on_the_sample(posed, setup), *notes)
        yield Analysis(setup, findings, None, relaxation, said, warnings)


def checked(
    posed: Posed,
    answers: Sequence[Answer],
    standing: Standing,
    clock: Clock,
    setup: Setup | None = None,
    rows_given: int = 0,
) -> tuple[Finding, ...]:
    """All the candidates as findings, under the `setup` of an earlier analysis or a new one."""
    data, work, problem = posed
    trial = Trial.of(problem, work)
    if work.source is not None:
        every = [each for answer in answers for each in answer.candidates]
        trial = Recount.over(trial, work.source, every, clock)
    setup = setup or setup_of(data, trial, rows_given)
    found = [each for answer in answers for each in examine(trial, setup, answer, standing)]
    return in_order(found, work.typed)


def fit_rule(problem: Problem, rule: Rule) -> list[Solution]:
    """A user's rule for each question, on a problem whose attributes are its terms and rivals."""
    index = {item.conditions: place for place, item in enumerate(problem.attributes.items)}
    terms = tuple((index[term.conditions],) for term in rule.terms)
    rows, fewest = problem.attributes.rule_mask(terms).sum(), problem.rows.shape[1]
    if rows <= fewest:
        raise ClrError(
            f"The rule holds for {rows} of the {len(problem):,} searched rows, and its line "
            f"needs more than {fewest}. Loosen a condition, or check the spelling of values."
        )
    parts = [asking(problem, objective) for objective in questions(problem.options)]
    rivals = [(place,) for place in index.values()]
    found = [Solution(part, [Proposal.of(part, "user", terms)], rivals) for part in parts]
    idle = (term for term in rule.terms if term not in found[0].candidates[0].rule.terms)
    notes = tuple(f"The term “{term}” adds no searched row, and was left out." for term in idle)
    return [replace(each, notes=notes) for each in found] if notes else found


def _solutions(posed: Posed, clock: Clock) -> Iterator[list[Solution]]:
    """Each question's solution so far, after each solver."""
    problem, asked = posed.problem, list(questions(posed.problem.options))
    if asked == ["difference"]:
        yield [_differences(posed, clock)]
    elif len(asked) == 1:
        yield from ([each] for each in solve_in_stages(problem, clock))
    else:
        yield from _both_questions(posed, clock)


def _both_questions(posed: Posed, clock: Clock) -> Iterator[list[Solution]]:
    """If only one of them can be answered, a note says why."""
    problem = posed.problem
    try:
        first = _differences(posed, clock.part(0, 0.3))
    except ClrError as error:
        first = _unanswered(problem, "No difference could be sought. ", error)
    try:
        for each in solve_in_stages(asking(problem, "error"), clock.part(0.3, 1)):
            yield [first, each]
    except ClrError as error:
        if not first.proposals:
            raise
        yield [first, _unanswered(problem, "No close fit could be sought. ", error)]


def _unanswered(problem: Problem, what: str, error: ClrError) -> Solution:
    return Solution(problem, (), notes=(Message(what, error.message),))


def _differences(posed: Posed, clock: Clock) -> Solution:
    """On a small table a difference is chosen on all the rows. Its line is fitted as any is."""
    work, problem = posed.work, asking(posed.problem, "difference")
    searched = ~work.split.held_out
    if searched.all() or not uses_all_rows(work, problem.options):
        return solve(problem, clock)
    whole = pose(work.typed, problem.scaling.design, problem.options, work.split.units)
    found = solve(whole, clock)
    problem = replace(problem, attributes=whole.attributes.take(searched.nonzero()[0]))
    proposals = [
        replace(Proposal.of(problem, "search", in_cover_order(problem, each.terms)), test=each.test)
        for each in found.proposals
        if problem.attributes.rule_mask(each.terms).sum() > 2
    ]
    if not proposals:
        raise ClrError("Each rule that was found lies in the held-out rows. Hold out fewer.")
    return replace(found, problem=problem, proposals=proposals)


def _answer(solution: Solution, on_all_rows: bool) -> Answer:
    tests = [each.test for each in solution.proposals if each.test and on_all_rows]
    return Answer(solution.problem.options.objective, solution.with_cores(), tests)


def setup_of(data: Rows, trial: Trial, rows_given: int) -> Setup:
    options, design = trial.problem.options, trial.problem.scaling.design
    return Setup(
        options=options,
        scaling=trial.problem.scaling,
        columns=tuple(ColumnInfo.of(data.typed[name]) for name in columns_used(design, options)),
        rows_given=max(rows_given, sum(trial.counts)),
        rows_searched=trial.counts[0],
        rows_held_out=trial.counts[1],
        split_id=data.identity(design),
        data=data,
        sampled=data.source is not None,
    )


def _on_the_sample(posed: Posed, setup: Setup) -> Iterator[str]:
    usable = setup.rows_searched + setup.rows_held_out
    if posed.work.source is not None:
        shown = ", and so do the rows on show" * setup.sampled
        yield (
            f"Rules were chosen on a sample of {len(posed.work.typed):,} of the {usable:,} rows. "
            "Coverage, lines, errors and their intervals come from all of them. The width of "
            f"prediction intervals, the rival terms and the warnings come from the sample{shown}."
        )
    if setup.sampled and setup.rows_given > usable:
        yield (
            f"Of {setup.rows_given:,} rows, {setup.rows_given - usable:,} take no part: they lack "
            "the target or a predictor, or were left out by the filter or a weight of 0."
        )
