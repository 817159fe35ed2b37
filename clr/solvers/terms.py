"""Families of terms: every conjunction of up to k attributes that is worth a look."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, zip_longest
from typing import NamedTuple, TypeVar

import numpy as np

from clr.model.moments import Moments
from clr.solvers.attributes import Attributes
from clr.solvers.problem import Indices, Problem, Terms

_CHUNK = 2**21  # numbers handled at once, which bounds the memory

EVERY_ROW: Terms = ((),)

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class TermFamily:
    """T terms on N rows. bits: (T, ⌈N/64⌉) each term's rows as a bit mask. sizes: (T,), |I_j|."""

    terms: list[Indices]
    bits: np.ndarray
    sizes: np.ndarray
    rows: int

    @classmethod
    def of(cls, attributes: Attributes, terms: Sequence[Indices]) -> TermFamily:
        rows = attributes.codes.shape[1]
        bits = np.array([to_bits(attributes.term_mask(term)) for term in terms], np.uint64)
        bits = bits.reshape(len(terms), -(-rows // 64))
        return cls(list(terms), bits, count(bits), rows)

    def __len__(self) -> int:
        return len(self.terms)

    def __add__(self, other: TermFamily) -> TermFamily:
        bits, sizes = np.vstack([self.bits, other.bits]), np.append(self.sizes, other.sizes)
        return TermFamily(self.terms + other.terms, bits, sizes, self.rows)

    def take(self, chosen: np.ndarray) -> TermFamily:
        terms = [self.terms[index] for index in chosen]
        return TermFamily(terms, self.bits[chosen], self.sizes[chosen], self.rows)

    def sums(self, values: np.ndarray) -> np.ndarray:
        """(T, K): each term's sum of `values` (N, K)."""
        sums = np.empty((len(self), values.shape[1]))
        for part in _chunks(len(self), self.rows):
            masks = np.unpackbits(self.bits[part].view(np.uint8), axis=1, count=self.rows)
            sums[part] = masks.astype(values.dtype) @ values
        return sums

    def moments(self, problem: Problem) -> Moments:
        """(T,) each term's, from the problem's `row_moments`."""
        return Moments(self.sums(problem.row_moments.values))


class Plan(NamedTuple):
    """The attributes to combine, up to which width, and an upper bound on the terms that gives."""

    attributes: np.ndarray
    width: int
    terms: int


def dnf(terms: Iterable[Iterable[int]]) -> Terms:
    """The rule in its one sorted spelling."""
    rule = tuple(sorted({tuple(sorted(set(term))) for term in terms}))
    return EVERY_ROW if () in rule else rule


def one_out(items: tuple[T, ...]) -> Iterator[tuple[T, tuple[T, ...]]]:
    """Each item, with the others."""
    return ((item, items[:place] + items[place + 1 :]) for place, item in enumerate(items))


def to_bits(mask: np.ndarray) -> np.ndarray:
    bits = np.zeros(-(-len(mask) // 64), np.uint64)
    packed = np.packbits(mask)
    bits.view(np.uint8)[: len(packed)] = packed
    return bits


def count(bits: np.ndarray) -> np.ndarray:
    """The number of rows in each bit mask (…, words)."""
    return np.bitwise_count(bits).sum(axis=-1, dtype=np.int64)


def jaccard(first: np.ndarray, second: np.ndarray) -> float:
    """Of the rows in either Boolean mask, the share that is in both."""
    return np.count_nonzero(first & second) / max(int(np.count_nonzero(first | second)), 1)


def varied(
    rules: Iterable[T], mask_of: Callable[[T], np.ndarray], keep: int, alike: float
) -> list[T]:
    """The first `keep` rules whose rows have a Jaccard index below `alike` with each other."""
    kept: list[tuple[T, np.ndarray]] = []
    for rule in rules:
        mask = mask_of(rule)
        if all(jaccard(mask, other) < alike for _, other in kept):
            kept.append((rule, mask))
            if len(kept) == keep:
                break
    return [rule for rule, _ in kept]


def in_turn(*rankings: Iterable[T]) -> list[T]:
    """The first of each ranking, then the second of each, and so on, without repeats."""
    turns = chain.from_iterable(zip_longest(*rankings))
    return [each for each in dict.fromkeys(turns) if each is not None]


def count_terms(attributes: int, width: int) -> int:
    """Conjunctions of 1 to `width` attributes, not counting an attribute with its own negation."""
    total, ways = 0, 1
    for size in range(1, width + 1):
        ways = ways * max(attributes - 2 * (size - 1), 0) // size
        total += ways
    return total


def plan_terms(attributes: Attributes, width: int, budget: int) -> Plan:
    """The widest, then finest, family that stays within `budget` terms; at least width 1."""
    for tried in range(width, 1, -1):
        for depth in range(attributes.depth.max(), -1, -1):
            chosen = np.flatnonzero(attributes.depth <= depth)
            if (terms := count_terms(len(chosen), tried)) <= budget:
                return Plan(chosen, tried, terms)
    return Plan(np.arange(len(attributes)), 1, len(attributes))


def enumerate_terms(attributes: Attributes, plan: Plan, min_rows: int) -> TermFamily:
    """The plan's terms, narrowest first, without small, contradictory and duplicate ones."""
    singles = TermFamily.of(attributes, [(int(index),) for index in plan.attributes])
    singles = singles.take(np.flatnonzero(singles.sizes >= max(min_rows, 1)))
    members = np.arange(len(singles))[:, None]
    layers = [(members, singles.bits)]
    for _ in range(plan.width - 1):
        layers.append(_extend(*layers[-1], singles.bits, max(min_rows, 1)))
    index = np.array(singles.terms, int).reshape(-1)
    terms = [tuple(term) for members, _ in layers for term in index[members].tolist()]
    bits = np.concatenate([bits for _, bits in layers])
    return distinct(TermFamily(terms, bits, count(bits), singles.rows))


def distinct(family: TermFamily) -> TermFamily:
    """The first of each group of terms that hold for the same rows."""
    halves = family.bits.view(np.uint32)
    mixers = np.random.default_rng(0).integers(2**63, size=halves.shape[1], dtype=np.uint64)
    fingerprints = np.einsum("tw,w->t", halves, mixers)
    return family.take(np.sort(np.unique(fingerprints, return_index=True)[1]))


def _extend(
    members: np.ndarray, bits: np.ndarray, singles: np.ndarray, min_rows: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each term with each later attribute added, where that narrows it and leaves rows enough."""
    parent, added = np.nonzero(members[:, -1:] < np.arange(len(singles)))
    sizes, kept = count(bits), np.zeros(len(parent), bool)
    for part in _chunks(len(parent), bits.shape[1]):
        size = count(bits[parent[part]] & singles[added[part]])
        kept[part] = (size >= min_rows) & (size < sizes[parent[part]])
    parent, added = parent[kept], added[kept]
    return np.column_stack([members[parent], added]), bits[parent] & singles[added]


def _chunks(items: int, length: int) -> Iterator[slice]:
    step = max(_CHUNK // max(length, 1), 1)
    return (slice(start, start + step) for start in range(0, items, step))
