"""Ask each of an objective's questions, check the answers, and put the best worth knowing first."""

from __future__ import annotations
from clr.results.analysis import rows_of
from clr.differ.run import DWARFED
import numpy as np

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from clr.assess.comparing import uses_all_rows
from clr.assess.examine import Standing, examine
from clr.assess.table_warnings import table_warnings
from clr.assess.trial import Trial
from clr.differ.run import likeness
from clr.errors import ClrError, Message
from clr.model.design import Design
from clr.model.selection import rule_columns
from clr.options import Options
from clr.problem.problem import Problem, pose
from clr.problem.proposals import DIFFERENT, Proposal, Solution, in_cover_order
from clr.progress import Clock
from clr.results.analysis import Analysis
from clr.results.finding import Finding
from clr.results.setup import ColumnInfo, Rows, Setup
from clr.results.verdict import SIGNIFICANCE
from clr.rules.dnf import Rule, Term
from clr.solve import asking, questions, solve, solve_in_stages


def searched_problem(
    data: Rows, design: Design, options: Options, terms: Iterable[Term] = ()
) -> Problem:
    """The problem on the searched rows. Any `terms` given are its only attributes."""
    own, units = tuple(dict.fromkeys(terms)), data.split.units[~data.split.held_out]
    return pose(data.searched, design, replace(options, terms=own) if own else options, units)


def answers(
    data: Rows,
    problem: Problem,
    clock: Clock,
    rows_given: int,
    standing: Standing,
    rule: Rule | None = None,
) -> Iterator[Analysis]:
    """The analysis so far, after each solver of the last question."""
    setup, trial = setup_of(data, problem, rows_given), Trial.of(problem, data)
    warnings = tuple(table_warnings(data.searched, problem.scaling, problem.rows, setup.options))
    if rule is not None:
        finding, notes = checked_rule(trial, setup, rule, standing)
        yield Analysis(setup, (finding,), None, None, notes, warnings)
        return
    asked, before, notes = questions(problem.options), tuple[Finding, ...](), tuple[str, ...]()
    for place, (objective, share) in enumerate(asked.items()):
        part, found = asking(problem, objective), tuple[Finding, ...]()
        last, timer = (
            place == len(asked) - 1,
            clock.part(0.2 * place, 1 if place or len(asked) < 2 else 0.2),
        )
        try:
            for solution in _solutions(data, part, timer):
                tests = [each.test for each in solution.proposals if each.test]
                own = replace(
                    standing,
                    share=share,
                    tests=tests if uses_all_rows(data, setup.options) else None,
                )
                found = examine(replace(trial, problem=part), setup, solution.candidates, own)
                if last:
                    listed, said = (
                        in_order(before + found),
                        tuple(dict.fromkeys(notes + solution.notes)),
                    )
                    yield Analysis(setup, listed, None, solution.relaxation, said, warnings)
            before, notes = found, solution.notes
        except ClrError as error:
            if last and not before:
                raise
            notes += (Message("One of the two questions has no answer. ", error.message),)
            if last:
                yield Analysis(setup, in_order(before), None, None, notes, warnings)


def setup_of(data: Rows, problem: Problem, rows_given: int) -> Setup:
    options, design = problem.options, problem.scaling.design
    used = dict.fromkeys([*design.target.columns, *design.inputs, *rule_columns(options)])
    return Setup(
        options=options,
        scaling=problem.scaling,
        columns=tuple(ColumnInfo.of(data.typed[name]) for name in used),
        rows_given=rows_given,
        rows_searched=len(problem),
        rows_held_out=len(data.typed) - len(problem),
        split_id=data.identity(design),
        data=data,
    )


def _solutions(data: Rows, problem: Problem, clock: Clock) -> Iterable[Solution]:
    """On a small table a difference is chosen on all the rows. Its line is fitted as any is."""
    options, searched = problem.options, ~data.split.held_out
    if options.objective != "difference" or searched.all() or not uses_all_rows(data, options):
        return solve_in_stages(problem, clock)
    whole = pose(data.typed, problem.scaling.design, options, data.split.units)
    found = solve(whole, clock)
    problem = replace(problem, attributes=whole.attributes.take(searched.nonzero()[0]))
    proposals = [
        replace(Proposal.of(problem, "search", in_cover_order(problem, each.terms)), test=each.test)
        for each in found.proposals
        if problem.attributes.rule_mask(each.terms).sum() > 2
    ]
    if not proposals:
        raise ClrError("Each rule that was found lies in the held-out rows. Hold out fewer.")
    return [replace(found, problem=problem, proposals=proposals)]


def checked_rule(
    trial: Trial, setup: Setup, rule: Rule, standing: Standing
) -> tuple[Finding, tuple[str, ...]]:
    """A user's rule, on a problem whose attributes are its terms and rivals, and notes on it."""
    problem = trial.problem
    index = {item.conditions: place for place, item in enumerate(problem.attributes.items)}
    terms = tuple((index[term.conditions],) for term in rule.terms)
    rows = problem.rows_where(terms)
    if len(rows) <= rows.shape[1]:
        raise ClrError(
            f"The rule holds for {len(rows)} of the {len(problem):,} searched rows, and its line "
            f"needs more than {rows.shape[1]}. Loosen a condition, or check the spelling of values."
        )
    found: tuple[Finding, ...] = ()
    for objective, share in questions(problem.options).items():
        part, rivals = asking(problem, objective), [(place,) for place in index.values()]
        candidates = Solution(part, [Proposal.of(part, "user", terms)], rivals).candidates
        own = replace(standing, share=share)
        found += examine(replace(trial, problem=part), setup, candidates, own)
    best = in_order(found)[0]
    idle = (term for term in rule.terms if term not in best.rule.terms)
    return best, tuple(f"The term “{t}” adds no searched row, and was left out." for t in idle)


def in_order(findings: Sequence[Finding]) -> tuple[Finding, ...]:
    """Where differences were sought, what is most worth knowing comes first, and once."""
    if all(each.objective != "difference" for each in findings):
        return tuple(findings)
    data = rows_of(findings[0].setup)
    some = data.typed.take(np.arange(0, len(data.typed), len(data.typed) // 20_000 + 1))
    kept: dict[Finding, np.ndarray] = {}
    for each in sorted(findings, key=_rank):
        mask = each.rule.covers(some)
        repeats = any(
            _account(each) == _account(other)
            or (each.objective != other.objective and likeness(mask, rows) >= DIFFERENT)
            for other, rows in kept.items()
        )
        if each.solver == "sos" or not repeats:
            kept[each] = mask
    return tuple(kept)


def _account(finding: Finding) -> object:
    """One curve, one change of scale or one set of far rows shows in many subgroups."""
    reason, found = finding.verdict.reason, finding.comparison
    if finding.objective != "difference" or found is None:
        return finding
    return {"curve": found.focus, "scale": reason, "outliers": reason}.get(reason or "", finding)


def _rank(finding: Finding) -> tuple[int, float]:
    """Ties keep the solver's order."""
    found, reason = finding.comparison, finding.verdict.reason
    if found is None or not finding.evidence.p_value <= SIGNIFICANCE:
        return 5 if finding.objective == "difference" else 6, 0
    if finding.objective != "difference":
        return 0 if found.sharp and reason not in ("curve", "scale", "outliers") else 3, 0
    if not found.matters:
        return 4, -found.worth
    # A difference that is spread thinly over correlated predictors makes no sentence.
    if not (found.focus_differs or reason in ("level", "scale", "outliers")):
        return 2, -found.worth
    worth = (
        max(DWARFED * found.worth**2, found.height_worth**2)
        if reason == "slopes"
        else found.worth**2
    )
    return 1 + (reason == "outliers"), -worth
