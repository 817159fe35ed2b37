"""Terms as the solvers hold them: listed in families, with their rows as bit masks."""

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
    """A list of T terms, with the rows that each covers in a table of N `rows`.

    bits: (T, ⌈N/64⌉) each term's rows as a bit mask. sizes: (T,) their number, the paper's |I_j|.
    """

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
        """Return the sums (T, K) of `values` (N, K) over each term's rows."""
        sums = np.empty((len(self), values.shape[1]))
        for part in _chunks(len(self), self.rows):
            masks = np.unpackbits(self.bits[part].view(np.uint8), axis=1, count=self.rows)
            sums[part] = masks.astype(values.dtype) @ values
        return sums

    def moments(self, problem: Problem) -> Moments:
        """Return the moments (T,) of each term's rows, from the problem's `row_moments`."""
        return Moments(self.sums(problem.row_moments.values))


class Plan(NamedTuple):
    """Which terms to list: all conjunctions of up to `width` of these attributes."""

    attributes: np.ndarray
    width: int


def dnf(terms: Iterable[Iterable[int]]) -> Terms:
    """Return a rule in canonical form: sorted terms of sorted attributes, without repeats."""
    rule = tuple(sorted({tuple(sorted(set(term))) for term in terms}))
    return EVERY_ROW if () in rule else rule


def one_out(items: tuple[T, ...]) -> Iterator[tuple[T, tuple[T, ...]]]:
    """Yield each item together with a tuple of the others."""
    return ((item, items[:place] + items[place + 1 :]) for place, item in enumerate(items))


def to_bits(mask: np.ndarray) -> np.ndarray:
    bits = np.zeros(-(-len(mask) // 64), np.uint64)
    packed = np.packbits(mask)
    bits.view(np.uint8)[: len(packed)] = packed
    return bits


def count(bits: np.ndarray) -> np.ndarray:
    """Return the number of rows in each bit mask (…, words)."""
    return np.bitwise_count(bits).sum(axis=-1, dtype=np.int64)


def jaccard(first: np.ndarray, second: np.ndarray) -> float:
    """Return the Jaccard index: of the rows in either Boolean mask, the share that is in both."""
    return np.count_nonzero(first & second) / max(int(np.count_nonzero(first | second)), 1)


def varied(
    rules: Iterable[T], mask_of: Callable[[T], np.ndarray], keep: int, alike: float
) -> list[T]:
    """Return the first `keep` rules whose Jaccard indices with each other are below `alike`."""
    kept: list[tuple[T, np.ndarray]] = []
    for rule in rules:
        mask = mask_of(rule)
        if all(jaccard(mask, other) < alike for _, other in kept):
            kept.append((rule, mask))
            if len(kept) == keep:
                break
    return [rule for rule, _ in kept]


def in_turn(*rankings: Iterable[T]) -> list[T]:
    """Interleave rankings: the first of each, then the second of each, without repeats."""
    turns = chain.from_iterable(zip_longest(*rankings))
    return [each for each in dict.fromkeys(turns) if each is not None]


def count_terms(attributes: int, width: int) -> int:
    """Count the conjunctions of 1 to `width` attributes in which none meets its own negation."""
    total, ways = 0, 1
    for size in range(1, width + 1):
        ways = ways * max(attributes - 2 * (size - 1), 0) // size
        total += ways
    return total


def enumerate_terms(attributes: Attributes, plan: Plan, min_rows: int) -> TermFamily:
    """Return the plan's distinct terms that have at least `min_rows` rows, narrowest first."""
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
    """Keep the first of each group of terms that hold for the same rows, found by hashing."""
    halves = family.bits.view(np.uint32)
    mixers = np.random.default_rng(0).integers(2**63, size=halves.shape[1], dtype=np.uint64)
    fingerprints = np.einsum("tw,w->t", halves, mixers)
    return family.take(np.sort(np.unique(fingerprints, return_index=True)[1]))


def _extend(
    members: np.ndarray, bits: np.ndarray, singles: np.ndarray, min_rows: int
) -> tuple[np.ndarray, np.ndarray]:
    """Add each later attribute to each term, where that removes rows and leaves `min_rows`."""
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
