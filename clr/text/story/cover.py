"""How a rule's terms add up, and why the other terms lost at each step."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from clr.data.table import Table
from clr.formatting import listed, show_number, show_share
from clr.inference.comparing import ComparedRows
from clr.inference.null_models import NullModels
from clr.records.analysis import Analysis
from clr.records.finding import Finding
from clr.rules.dnf import Rule
from clr.solvers.difference.screening import Screen
from clr.text.labels import compared_on
from clr.text.story.probe import Probe

_RIVALS = 5
_WHOLE = "No worse at this step, but a rule is judged as a whole"


class Entry(NamedTuple):
    """index: among the terms on show. size: the share of rows that it adds or, for a difference,
    how large a difference the rule would then mark, as a share of the winner's.
    """

    index: int  # type: ignore[assignment]
    size: float
    why: str


class Contest(NamedTuple):
    """entries: the term that a step takes, and then its closest rivals."""

    entries: list[Entry]
    source: str


def on_cover(finding: Finding) -> str:
    steps, goal = finding.steps, finding.setup.options.min_coverage
    covered, total = show_share(finding.coverage), finding.workings.term_table.total_rows
    asked = "" if finding.solver == "user" else f", where at least {show_share(goal)} was asked for"
    if len(steps) == 1:
        return f"One term is the whole rule. It covers {covered} of the searched rows{asked}."
    adds = listed(show_share(step.new_rows / total) for step in steps[1:])
    return (
        f"The rule's {len(steps)} terms cover {covered} of the searched rows{asked}: the first "
        f"takes {show_share(steps[0].coverage)}, and the next add{'s' * (len(steps) == 2)} {adds}."
    )


def how_terms_are_taken(finding: Finding) -> str:
    if finding.solver == "user":
        return "The terms are your own, and the others show what you might have taken."
    if finding.is_difference:
        return "The search judges whole rules, by the difference that they mark."
    if finding.solver == "sos":
        return (
            "A greedy cover takes, of the terms within its error budget, one that adds most rows."
        )
    return "The search judges whole rules, by how well a line fits them."


def contest(analysis: Analysis, finding: Finding, step: int) -> Contest:
    """What each term on show would have done in place of the one taken at `step`, from 1."""
    if finding.is_difference:
        return _for_a_difference(analysis, finding, step)
    probe, workings = Probe.of(finding), finding.workings
    winner, before, after = _alternatives(finding, probe.table, step)
    new = (after & ~before).mean(axis=1)
    errors = np.array([probe.typical(probe.misses, rule) for rule in after])

    def why(index: int) -> str:
        if not workings.eligible[index]:
            error = show_number(workings.term_losses[index] ** 0.5)
            return f"Over the error budget: the line is off by {error} on its rows"
        if new[index] < new[winner]:
            return "Adds fewer rows"
        if errors[index] > errors[winner]:
            return (
                f"Adds as many rows or more, but raises the error to {show_number(errors[index])}"
            )
        return _WHOLE

    # Those that fit and add the most, and those that add enough and come nearest to fitting.
    rivals = np.flatnonzero((new > 0) & (np.arange(len(new)) != winner))
    fitting = sorted(rivals[workings.eligible[rivals]], key=lambda i: -new[i])
    large = rivals[~workings.eligible[rivals]]
    misfits = sorted(large, key=lambda i: (new[i] < new[winner], workings.term_losses[i]))
    misfits = misfits[: max(_RIVALS // 2, _RIVALS - len(fitting))]
    shown = sorted([*fitting[: _RIVALS - len(misfits)], *misfits], key=lambda i: -new[i])
    taken = Entry(winner, new[winner], f"Taken: the error so far is {show_number(errors[winner])}")
    told = _telling(finding, after, winner, why)
    return Contest([taken, *(Entry(int(i), new[i], told(i)) for i in shown)], probe.source)


def _for_a_difference(analysis: Analysis, finding: Finding, step: int) -> Contest:
    """Slopes are measured as the search weighs them, and any other difference by the error that
    two lines remove.
    """
    compared, terms = ComparedRows.of(finding.setup), finding.workings.term_table.terms
    nulls, x = compared.nulls, compared.nulls.predictors
    winner, before, after = _alternatives(finding, compared.table, step)
    if finding.conclusion.reason == "slopes":
        gains = _interaction_gains(finding, nulls, after, step, winner)
    else:
        gains = np.array(
            [nulls.line_with_far_rows.gain(np.vstack([rule, rule * x])) for rule in after]
        )
    sizes = gains / (gains[winner] or np.nanmax(gains) or 1)
    owners = {t: n for n, f in [*enumerate(analysis.candidates, 1)][::-1] for t in f.rule.terms}

    def why(index: int) -> str:
        smaller = bool(sizes[index] < sizes[winner])
        if terms[index] in owners:
            return f"{'A smaller difference. ' * smaller}Candidate {owners[terms[index]]} has it"
        if step == len(finding.steps) and after[index].mean() < analysis.options.min_coverage:
            return "Leaves the rule with too few rows"
        if smaller:
            return "Marks a smaller difference"
        if compared.held_out:
            return "No smaller on the held-out rows, but the search chose without them"
        return _WHOLE if finding.steps[1:] else "No smaller, but the evidence counts too"

    # A split and its opposite are one rival, which goes by its smaller side.
    seen = {np.packbits(after[winner] ^ after[winner, 0]).tobytes()}
    shown: list[int] = []
    for index in np.lexsort((after.mean(axis=1), -sizes.round(6))).tolist():
        split = np.packbits(after[index] ^ after[index, 0]).tobytes()
        adds = gains[index] >= 0 and (after[index] & ~before).any()
        if adds and split not in seen and len(shown) < _RIVALS:
            seen.add(split)
            shown.append(index)
    told = _telling(finding, after, winner, why)
    entries = [Entry(winner, sizes[winner], "Taken"), *(Entry(i, sizes[i], told(i)) for i in shown)]
    known = finding.comparison
    return Contest(entries, compared_on(known) if known else f"{len(compared.table):,} rows")


def _interaction_gains(
    finding: Finding, nulls: NullModels, after: np.ndarray, step: int, winner: int
) -> np.ndarray:
    """(T,) what separate slopes gain beside every simpler account, or NaN if it is no rival."""
    x, full = nulls.predictors, nulls.full(after[winner])
    earlier = [each.term for each in finding.steps[: step - 1]]
    rules = (Rule([*earlier, term]) for term in finding.workings.term_table.terms)
    allowed = np.array([nulls.uncut_by(rule.columns) for rule in rules])
    screen, gains = Screen.of(full, x), np.full(len(after), np.nan)
    promise = (screen.gains(after @ screen.values) * allowed).max(axis=1)
    likely = np.argsort(-promise, kind="stable")[: 3 * _RIVALS]
    for at in (winner, *likely[promise[likely] > 0]):
        gains[at] = full.interaction_gain(after[at], x[allowed[at]])
    return gains


def _alternatives(finding: Finding, table: Table, step: int) -> tuple[int, np.ndarray, np.ndarray]:
    """The step's own term, the rows (n,) covered before it, and those (T, n) after each term."""
    terms = finding.workings.term_table.terms
    before = Rule(each.term for each in finding.steps[: step - 1]).covers(table)
    after = np.array([term.covers(table) for term in terms]) | before
    return terms.index(finding.steps[step - 1].term), before, after


def _telling(
    finding: Finding, after: np.ndarray, winner: int, why: Callable[[int], str]
) -> Callable[[int], str]:
    """`why`, after the reasons that hold whatever was sought."""
    terms, own = finding.workings.term_table.terms, finding.rule.terms

    def told(index: int) -> str:
        if terms[index] in own:
            return f"Taken later, as term {own.index(terms[index]) + 1}"
        return "Adds the very same rows" if (after[index] == after[winner]).all() else why(index)

    return told
