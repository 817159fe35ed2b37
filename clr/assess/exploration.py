"""From a table to an analysis: hold rows out, solve on the others, and check what was found."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from clr.assess.examine import Trial, examine
from clr.assess.resampling import cross_validate
from clr.assess.split import split_rows
from clr.assess.table_warnings import table_warnings
from clr.data.table import AnyTable, Table
from clr.errors import ClrError
from clr.model.design import Design
from clr.model.selection import Selection, rule_columns, select
from clr.options import Options
from clr.problem.problem import Problem, accounting_for, pose
from clr.problem.proposals import Proposal, Solution
from clr.progress import Clock
from clr.results.analysis import Analysis
from clr.results.setup import ColumnInfo, Rows, Setup
from clr.rules.dnf import Rule, Term
from clr.shortening import kept, shortened
from clr.solve import solve_in_stages

SMALL_TABLE = 1000  # rows; up to here one split is so noisy that the search is cross-validated too


def hold_out(table: Table, target: str, options: Options) -> tuple[Rows, Selection]:
    """The usable rows with their split, and what was selected."""
    chosen = select(table, target, options)
    wanted = table.take(chosen.wanted)
    split = split_rows(wanted, chosen.design.target.columns, options)
    return Rows(wanted, split).take(chosen.usable[chosen.wanted]), chosen


def will_cross_validate(options: Options, rows: int) -> bool:
    """Unless asked otherwise, only the fast search is, and only on a small table."""
    if options.cross_validate is not None:
        return options.cross_validate
    return rows <= SMALL_TABLE and options.holdout > 0 and options.solver != "sos"


def explore_in_stages(
    table: AnyTable, target: str, options: Options, clock: Clock, rule: Rule | None = None
) -> Iterator[Analysis]:
    """The analysis after each solver; the last is complete. A `rule` replaces the solvers."""
    clock = clock.limited(options.time_limit)
    clock.report("Holding rows out", 0)
    table = Table.of(table)
    data, chosen = folded, first = hold_out(table, target, options)
    with accounting_for(first.on_rows + first.on_columns, int(data.split.held_out.sum())):
        short = shortened(data.searched, first.design, first.options, clock, rule)
        options, on_predictors = kept(first.options, first.design, short)
        if on_predictors:  # rows come back that lacked only a predictor which is no longer used
            data, chosen = hold_out(table, target, options)
        problem = searched_problem(data, chosen.design, options, rule.terms if rule else ())
    validate = rule is None and will_cross_validate(options, len(data.typed))
    solving = clock.part(0.02, 0.8 if validate else 0.97)
    stages = solve_in_stages(problem, solving) if rule is None else [fit_rule(problem, rule)]
    for solution in stages:
        analysis = analysis_of(data, problem, solution, rows_given=len(chosen.usable))
        analysis = replace(
            analysis,
            notes=chosen.notes + on_predictors + analysis.notes,
            warnings=chosen.on_rows + first.on_columns + analysis.warnings,
        )
        yield analysis
    if validate:
        # Each fold chooses its own predictors, as it does its own rule.
        found = cross_validate(folded, first.design, first.options, clock.part(0.8, 1))
        failed = "Cross-validation was left out: a fold had too few rows or time, or no rule."
        notes = analysis.notes + (failed,) * (not found)
        yield replace(analysis, cross_validation=found, notes=notes)
    clock.report("Finishing", 1)


def searched_problem(
    data: Rows, design: Design, options: Options, terms: Iterable[Term] = ()
) -> Problem:
    """The problem on the searched rows. Any `terms` given are its only attributes."""
    own = tuple(dict.fromkeys(terms))
    return pose(data.searched, design, replace(options, terms=own) if own else options)


def fit_rule(problem: Problem, rule: Rule) -> Solution:
    """A user's rule with its model, on a problem whose attributes are its terms and rivals."""
    index = {item.conditions: place for place, item in enumerate(problem.attributes.items)}
    terms = tuple((index[term.conditions],) for term in rule.terms)
    rows = problem.rows_where(terms)
    if len(rows) <= rows.shape[1]:
        raise ClrError(
            f"The rule holds for {len(rows)} of the {len(problem):,} searched rows, and its line "
            f"needs more than {rows.shape[1]}. Loosen a condition, or check the spelling of values."
        )
    proposals = [Proposal.of(problem, "user", terms)]
    solution = Solution(problem, proposals, rivals=[(place,) for place in index.values()])
    idle = (term for term in rule.terms if term not in solution.candidates[0].rule.terms)
    notes = tuple(f"The term “{term}” adds no searched row, and was left out." for term in idle)
    return replace(solution, notes=notes)


def analysis_of(
    data: Rows,
    problem: Problem,
    solution: Solution,
    rows_given: int,
    exploratory: bool = False,
    earlier: tuple[Rule, ...] = (),
) -> Analysis:
    options, design = problem.options, problem.scaling.design
    used = dict.fromkeys([*design.target.columns, *design.inputs, *rule_columns(options)])
    setup = Setup(
        options=options,
        scaling=problem.scaling,
        columns=tuple(ColumnInfo.of(data.typed[name]) for name in used),
        rows_given=rows_given,
        rows_searched=len(problem),
        rows_held_out=len(data.typed) - len(problem),
        split_id=data.identity(design),
        data=data,
    )
    findings = examine(Trial.of(problem, data), setup, solution.candidates, exploratory, earlier)
    warnings = tuple(table_warnings(data.searched, problem.scaling, problem.rows, options))
    return Analysis(setup, findings, None, solution.relaxation, solution.notes, warnings)
