"""Conditions that only trim noise from a subgroup.

Among hundreds of cuts, some always shave off rows that happen to fit a little worse. That does no
harm to the error, but a reader takes every condition for a finding. So a condition must shut out
rows that are clearly worse than those it keeps, wherever the rows can show such a thing.
"""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from clr.model.moments import Moments
from clr.solvers.problem import Indices, Problem, Terms
from clr.solvers.sharing import is_close
from clr.solvers.terms import jaccard

_CLEARLY = 2.8  # standard errors
# With fewer rows, real conditions fail that test too, unless the line is far better than the
# overall one: its edges are then easy to see.
_ENOUGH_ROWS = 400
_AS_GOOD = 1.5  # times the squared error
_SAME_ROWS, _MUCH_THE_SAME = 0.8, 0.6  # Jaccard indices

_PRUNED: WeakKeyDictionary[Problem, dict[Terms, Terms]] = WeakKeyDictionary()


def pruned(problem: Problem, terms: Sequence[Indices]) -> Terms:
    """The rule without its needless conditions. It covers at least the same rows."""
    rule, options = tuple(terms), problem.options
    if options.objective != "error" or options.max_error is not None:
        return rule  # R² and gain can truly rise by trimming, and a bound must not be broken
    known = _PRUNED.setdefault(problem, {})
    if rule not in known:
        wider = _widened(problem.pruning_sample, rule)
        known[rule] = rule if wider is None else pruned(problem, wider)
    return known[rule]


def core_of(problem: Problem, terms: Terms) -> Terms:
    """The conditions that say who the subgroup is. The others change few rows, or rows that fit."""
    sample, rule = problem.pruning_sample, terms
    mask = sample.attributes.rule_mask
    whole = mask(terms)
    while sum(map(len, rule)) > 1:
        shorter = [tuple(t for t in rule if t != term) for term in rule if rule[1:]]
        shorter += [_swapped(rule, t, old, ()) for t in rule for old in t if t[1:]]
        nearest = max(shorter, key=lambda each: jaccard(whole, mask(each)))
        if jaccard(whole, mask(nearest)) < _SAME_ROWS:
            nearest = _widened(sample, rule, always=True) or ((),)
        if jaccard(whole, mask(nearest)) < _MUCH_THE_SAME or () in nearest:
            break
        rule = nearest
    # Around a close line, even a few wrong rows spoil it.
    before, after = sample.moments(whole), sample.moments(mask(rule))
    spoilt = after.own_loss()[0] * before.mass > _AS_GOOD**2 * before.own_loss()[0] * after.mass
    return terms if spoilt or is_close(before, sample.overall) else rule


def _widened(problem: Problem, rule: Terms, always: bool = False) -> Terms | None:
    """The rule with its least needed condition dropped or loosened; None if all are needed."""
    attributes, inside = problem.attributes, problem.attributes.rule_mask(rule)
    kept = problem.moments(inside)
    loss, rank = kept.own_loss()
    spare, close = kept.count - rank, is_close(kept, problem.overall)
    if spare < 1 or not any(rule) or not (always or close or problem.min_rows >= _ENOUGH_ROWS):
        return None
    dropped = [_swapped(rule, term, old, ()) for term in rule for old in term]
    loosened = [
        _swapped(rule, term, old, (new,))
        for term in (rule if close and not always else ())
        for old in term
        for new in attributes.looser(old)
    ]
    let_in = (attributes.rule_mask(each) & ~inside for each in dropped + loosened)
    added = Moments.stack(map(problem.moments, let_in))
    added_loss = np.maximum((kept + added).own_loss()[0] - loss, 1e-30)
    noise = loss / kept.mass * kept.count / spare
    ratio = added_loss / np.where(added.count > 0, added.mass, 1) / noise
    worse = np.log(ratio) / np.sqrt(2 / np.maximum(added.count, 0.5) + 2 / kept.count)
    if close:  # rows that are nearly as close to so close a line belong, however many they are
        worse = np.where(ratio <= _AS_GOOD, np.minimum(worse, _CLEARLY - 0.1), worse)
    # One step of a cut lets in too few rows to be clearly worse, so they must look as good too.
    doubtful = (ratio > _AS_GOOD) | (added.count == 0)
    worse[len(dropped) :][doubtful[len(dropped) :]] = np.inf
    return (dropped + loosened)[np.argmin(worse.round(6))] if worse.min() < _CLEARLY else None


def _swapped(rule: Terms, term: Indices, old: int, new: Indices) -> Terms:
    """The rule with `new` for one attribute of a term, and without terms that are then implied."""
    changed = {*term, *new} - {old}
    others = (other for other in rule if other != term and not changed <= set(other))
    return (tuple(sorted(changed)), *others)
