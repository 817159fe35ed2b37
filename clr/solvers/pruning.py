"""Tests of whether each part of a rule is needed, so that a reader can trust all that it says.

Among hundreds of cuts, some always shave off rows that happen to fit a little worse. That does no
harm to the error, but a reader takes every condition for a finding. So a condition must exclude
rows that fit clearly worse than those it keeps. Likewise each term must be large enough.
"""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from clr.model.moments import Moments
from clr.solvers.problem import Indices, Problem, Terms
from clr.solvers.terms import jaccard

# A line is *close* if it has at most this share of the overall line's squared error on its rows.
# Even a few rows then plainly belong to it, or plainly do not.
_CLOSE = 0.05
_CLEARLY_WORSE = 2.8  # standard errors, by which the rows that a condition excludes must fit worse
# In a rule with fewer rows, real conditions fail that test, unless the line is close.
_MIN_ROWS_TO_PRUNE = 400
_AS_GOOD = 1.5  # rows with up to this multiple of a close line's squared error belong to it
# The Jaccard index with a rule's rows that its core must keep: after dropping any condition, and
# after dropping one whose excluded rows fit no worse.
_CORE_OVERLAP, _CORE_OVERLAP_IF_NO_WORSE = 0.8, 0.6
# A term is too small to show a line if it adds less than both these shares: of the rule's rows,
# and of an equal part of them.
_MIN_TERM_SHARE, _MIN_SHARE_OF_EQUAL_PART = 0.05, 0.2

_PRUNED: WeakKeyDictionary[Problem, dict[Terms, Terms]] = WeakKeyDictionary()


def pruned(problem: Problem, terms: Sequence[Indices]) -> Terms:
    """Return the rule without its needless conditions. Ask `Objective.allows_pruning` first."""
    rule, known = tuple(terms), _PRUNED.setdefault(problem, {})
    if rule not in known:
        wider = _drop_one_condition(problem.pruning_sample, rule)
        known[rule] = rule if wider is None else pruned(problem, wider)
    return known[rule]


def core_of(problem: Problem, terms: Terms) -> Terms:
    """Return the conditions that define the subgroup, without those that only fine-tune it."""
    sample, rule = problem.pruning_sample, terms
    mask = sample.attributes.rule_mask
    whole = mask(terms)
    while sum(map(len, rule)) > 1:
        shorter = [tuple(t for t in rule if t != term) for term in rule if rule[1:]]
        shorter += [_swapped(rule, t, old, ()) for t in rule for old in t if t[1:]]
        nearest = max(shorter, key=lambda each: jaccard(whole, mask(each)))
        if jaccard(whole, mask(nearest)) < _CORE_OVERLAP:
            nearest = _drop_one_condition(sample, rule, for_core=True) or ((),)
        if jaccard(whole, mask(nearest)) < _CORE_OVERLAP_IF_NO_WORSE or () in nearest:
            break
        rule = nearest
    # Around a close line, even a few wrong rows spoil it.
    before, after = sample.moments(whole), sample.moments(mask(rule))
    spoilt = after.own_loss()[0] * before.mass > _AS_GOOD**2 * before.own_loss()[0] * after.mass
    return terms if spoilt or _is_close(before, sample.overall) else rule


def has_tiny_term(masks: np.ndarray, rule: Moments, overall: np.ndarray) -> bool:
    """Return whether one of the terms (t, n) adds so few rows that it can only be fitting noise."""
    counts = masks.sum(axis=0)
    added = (masks & (counts == 1)).sum(axis=1)
    share = min(_MIN_TERM_SHARE, _MIN_SHARE_OF_EQUAL_PART / len(masks))
    return bool(added.min() < share * np.count_nonzero(counts)) and not _is_close(rule, overall)


def _is_close(rule: Moments, overall: np.ndarray) -> bool:
    return bool(rule.own_loss()[0] <= _CLOSE * rule.loss(overall))


def _drop_one_condition(problem: Problem, rule: Terms, for_core: bool = False) -> Terms | None:
    """Return the rule with its least needed condition dropped or loosened, or None if all count.

    With for_core=True, small rules are tested too, and no cut is loosened.
    """
    attributes, inside = problem.attributes, problem.attributes.rule_mask(rule)
    kept = problem.moments(inside)
    loss, rank = kept.own_loss()
    freedom, close = kept.count - rank, _is_close(kept, problem.overall)
    testable = for_core or close or problem.min_rows >= _MIN_ROWS_TO_PRUNE
    if freedom < 1 or not any(rule) or not testable:
        return None
    dropped = [_swapped(rule, term, old, ()) for term in rule for old in term]
    loosened = [
        _swapped(rule, term, old, (new,))
        for term in (rule if close and not for_core else ())
        for old in term
        for new in attributes.looser(old)
    ]
    let_in = (attributes.rule_mask(each) & ~inside for each in dropped + loosened)
    added = Moments.stack(map(problem.moments, let_in))
    added_loss = np.maximum((kept + added).own_loss()[0] - loss, 1e-30)
    noise = loss / kept.mass * kept.count / freedom
    # The z statistic of the log ratio of two variances: the added rows' and the kept rows'.
    ratio = added_loss / np.where(added.count > 0, added.mass, 1) / noise
    z = np.log(ratio) / np.sqrt(2 / np.maximum(added.count, 0.5) + 2 / kept.count)
    if close:  # rows that fit about as well belong, however many they are: put z just below the bar
        z = np.where(ratio <= _AS_GOOD, np.minimum(z, _CLEARLY_WORSE - 0.1), z)
    # One step of a cut lets in too few rows to be clearly worse, so they must look as good too.
    doubtful = (ratio > _AS_GOOD) | (added.count == 0)
    z[len(dropped) :][doubtful[len(dropped) :]] = np.inf
    return (dropped + loosened)[np.argmin(z.round(6))] if z.min() < _CLEARLY_WORSE else None


def _swapped(rule: Terms, term: Indices, old: int, new: Indices) -> Terms:
    """Replace one attribute of a term by `new`, and drop the terms that then lie inside it."""
    changed = {*term, *new} - {old}
    others = (other for other in rule if other != term and not changed <= set(other))
    return (tuple(sorted(changed)), *others)
