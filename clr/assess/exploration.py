"""From a table to a study: hold rows out, solve on the others, and check what was found."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import pandas as pd

from clr.assess.cautions import table_warnings
from clr.assess.examine import Trial, examine
from clr.assess.resampling import cross_validate
from clr.assess.split import Holdout, split_rows
from clr.assess.study import ColumnInfo, Rows, Study
from clr.data import columns
from clr.errors import ClrError
from clr.model.fitting import shrunk_fit
from clr.model.selection import complete_rows, resolve_columns, rule_columns
from clr.options import Options
from clr.problem.problem import Problem, accounting_for, prepare
from clr.problem.proposals import Proposal, describe
from clr.progress import Clock
from clr.rules.dnf import Rule, Term
from clr.solve import Solution, solve_in_stages

SMALL_TABLE = 1000  # rows; up to here one split is so noisy that the search is cross-validated too
_MAX_LEVELS_KEPT = 200


def hold_out(
    table: pd.DataFrame, target: str, options: Options, holdout: Holdout
) -> tuple[Rows, Options, tuple[str, ...]]:
    """The usable rows with their split, the options spelt out, and notes on what was left out."""
    table = columns.as_table(table)
    split = split_rows(table, target, holdout, options.random_state)
    # A rule on the groups or the times that define the split could never meet a held-out row.
    options, unused = resolve_columns(table, target, options, unless_named=holdout.columns)
    complete, dropped = complete_rows(table, [*(options.predictors or ()), target])
    return Rows(table, split).take(complete), options, dropped + unused


def will_cross_validate(asked: bool | None, rows: int, holdout: Holdout, solver: str) -> bool:
    """Unless asked otherwise, only the fast search is, and only on a small table."""
    return rows <= SMALL_TABLE and holdout.share > 0 and solver != "sos" if asked is None else asked


def explore_in_stages(
    table: pd.DataFrame,
    target: str,
    options: Options,
    holdout: Holdout,
    clock: Clock,
    rule: Rule | None = None,
    cross_validation: bool | None = None,
) -> Iterator[Study]:
    """The study so far after each solver; the last is complete. A `rule` replaces the solvers."""
    clock = clock.limited(options.time_limit)
    clock.report("Holding rows out", 0)
    data, options, dropped = hold_out(table, target, options, holdout)
    validate = rule is None and will_cross_validate(
        cross_validation, len(data.table), holdout, options.solver
    )
    with accounting_for(dropped, int(data.split.held_out.sum())):
        problem = searched_problem(data, target, options, rule.terms if rule else ())
    solving = clock.part(0.02, 0.8 if validate else 0.97)
    stages = solve_in_stages(problem, solving) if rule is None else [fit_rule(problem, rule)]
    for solution in stages:
        study = study_of(data, problem, solution, holdout)
        study = replace(study, rows_given=len(table), warnings=dropped + study.warnings)
        yield study
    if validate:
        found = cross_validate(data, target, options, holdout, clock.part(0.8, 1))
        failed = "Cross-validation was left out: a fold had too few rows or time, or no rule."
        yield replace(study, cross_validation=found, notes=study.notes + (failed,) * (not found))
    clock.report("Finishing", 1)


def searched_problem(data: Rows, target: str, options: Options, terms: Iterable[Term]) -> Problem:
    """The problem on the searched rows. Any `terms` given are its only attributes."""
    own = tuple(dict.fromkeys(terms))
    return prepare(data.searched, target, replace(options, terms=own) if own else options)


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
    (candidate,) = describe(
        problem,
        [Proposal("user", terms, shrunk_fit(rows, problem.overall))],
        [(place,) for place in index.values()],
    )
    idle = (term for term in rule.terms if term not in candidate.rule.terms)
    notes = tuple(f"The term “{term}” adds no searched row, and was left out." for term in idle)
    return Solution((candidate,), notes, None)


def study_of(
    data: Rows,
    problem: Problem,
    solution: Solution,
    holdout: Holdout,
    exploratory: bool = False,
    earlier: tuple[Rule, ...] = (),
) -> Study:
    trial = Trial.of(problem, data.table, data.split)
    options, scaling = problem.options, problem.scaling
    used = dict.fromkeys([scaling.target, *scaling.predictors, *rule_columns(options)])
    return Study(
        options=options,
        holdout=holdout,
        scaling=scaling,
        columns=tuple(column_info(data.table[name]) for name in used),
        rows_given=len(data.table),
        rows_searched=len(problem),
        rows_held_out=len(data.table) - len(problem),
        candidates=examine(trial, solution.candidates, exploratory, earlier),
        cross_validation=None,
        relaxation=solution.relaxation,
        notes=solution.notes,
        warnings=tuple(
            table_warnings(data.searched, scaling, problem.rows, rule_columns(options), holdout)
        ),
        data=data,
    )


def column_info(column: pd.Series) -> ColumnInfo:
    kind = columns.kind_of(column)
    levels = columns.as_levels(column)[1] if kind == "category" else []
    # A long list of distinct texts would amount to saving the rows.
    few = len(levels) <= min(_MAX_LEVELS_KEPT, len(column) / 2)
    return ColumnInfo(str(column.name), kind, tuple(levels) if few else ())
