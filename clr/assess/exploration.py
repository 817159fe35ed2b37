"""From a table to an analysis: hold rows out, solve on the others, and check what was found."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from clr.assess.examine import Standing
from clr.assess.memory import working_rows
from clr.assess.questions import Posed, analyses
from clr.assess.resampling import cross_validate
from clr.assess.split import split_rows
from clr.data.table import AnyTable, Table
from clr.model.selection import Selection, select
from clr.options import Options
from clr.progress import Clock
from clr.records.analysis import Analysis
from clr.records.setup import Rows, Split
from clr.rules.dnf import Rule
from clr.shortening import kept, shortened
from clr.solvers.problem import accounting_for

SMALL_TABLE = 1000  # rows; up to here one split is so noisy that the search is cross-validated too


class LargeTable(ABC):
    """One that stays in its engine."""

    @abstractmethod
    def hold_out(self, target: str, options: Options, clock: Clock) -> tuple[Rows, Selection]:
        """As the function of that name, but with only a sample of the rows."""


def hold_out(
    table: Table, target: str, options: Options, split: Split | None = None
) -> tuple[Rows, Selection]:
    """The usable rows with their split, new unless one is given, and what was selected."""
    chosen = select(table, target, options)
    wanted = table.take(chosen.wanted)
    columns = chosen.design.target.columns
    split = split.take(chosen.wanted) if split else split_rows(wanted, columns, options)
    return Rows(wanted, split).take(chosen.usable[chosen.wanted]), chosen


def will_cross_validate(options: Options, rows: int) -> bool:
    """Unless asked otherwise, only the fast search for a close fit is, on a small table."""
    if options.cross_validate is not None:
        return options.cross_validate
    fast = options.solver != "sos" and options.objective not in ("difference", "auto")
    return rows <= SMALL_TABLE and options.holdout > 0 and fast


def explore_in_stages(
    table: AnyTable | LargeTable,
    target: str,
    options: Options,
    clock: Clock,
    rule: Rule | None = None,
    split: Split | None = None,
    standing: Standing | None = None,
) -> Iterator[Analysis]:
    """The analysis after each solver; the last is complete. A `rule` replaces the solvers.

    `split` and `standing` carry over from an earlier analysis of these rows.
    """
    clock = clock.limited(options.time_limit)
    clock.report("Holding rows out", 0)
    rows_for: Callable[[str, Options], tuple[Rows, Selection]]
    if isinstance(table, LargeTable):
        rows_for, begun = partial(table.hold_out, clock=clock.part(0, 0.25)), 0.25
    else:
        rows_for, begun = partial(hold_out, Table.of(table), split=split), 0.02
    data, chosen = folded, first = rows_for(target, options)
    with accounting_for(first.on_rows + first.on_columns, int(data.split.held_out.sum())):
        short = shortened(
            working_rows(data, first.options).searched, first.design, first.options, clock, rule
        )
        options, on_predictors = kept(first.options, first.design, short)
        if on_predictors:  # rows come back that lacked only a predictor which is no longer used
            data, chosen = rows_for(target, options)
        posed = Posed.of(data, chosen.design, options, rule.terms if rule else ())
    validate = rule is None and will_cross_validate(options, len(data.typed))
    solving = clock.part(begun, 0.8 if validate else 0.97)
    for analysis in analyses(posed, solving, chosen.given, standing or Standing(), rule):
        analysis = replace(
            analysis,
            notes=chosen.notes + on_predictors + analysis.notes,
            warnings=chosen.on_rows + first.on_columns + analysis.warnings,
        )
        yield analysis
    if validate:
        # Each fold chooses its own predictors, as it does its own rule.
        found = cross_validate(
            working_rows(folded, first.options), first.design, first.options, clock.part(0.8, 1)
        )
        failed = "Cross-validation was left out: a fold had too few rows or time, or no rule."
        notes = analysis.notes + (failed,) * (not found)
        yield replace(analysis, cross_validation=found, notes=notes)
    clock.report("Finishing", 1)
