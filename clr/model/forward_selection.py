"""Forward selection: which predictors matter most, by what each adds to those before it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from clr.model.design import Design, Variable

_COLLINEAR = 1e-9  # a column with less than this share of its variance left adds nothing


def most_relevant(
    design: Design,
    values: np.ndarray,
    weights: np.ndarray | None,
    parts: Sequence[np.ndarray],
    keep: int,
    room: int,
) -> Design:
    """Return the design with up to `keep` predictors and `room` coefficients, in their old order.

    values: (N, d + 1). parts: masks (N,) of the sets of rows that each get a line of their own.
    Each step adds the predictor that lowers their residual sums of squares most per coefficient.
    """
    grams = [
        _centred_gram(values[rows], weights if weights is None else weights[rows]) for rows in parts
    ]
    floors = [_COLLINEAR * np.diag(gram) for gram in grams]
    left = {each: np.arange(span.start, span.stop) for each, span in design.spans.items()}
    chosen: list[Variable] = []
    while len(chosen) < keep and (left := {v: at for v, at in left.items() if len(at) <= room}):
        falls = {v: sum(map(_fall, grams, floors, [at] * len(grams))) for v, at in left.items()}
        best = max(left, key=lambda each: falls[each] / len(left[each]))
        for gram, floor in zip(grams, floors, strict=True):
            for place in left[best]:
                _sweep(gram, place, floor[place])
        room -= len(left.pop(best))
        chosen.append(best)
    return replace(design, predictors=tuple(each for each in design.predictors if each in chosen))


def _centred_gram(values: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    centred = (values - np.average(values, axis=0, weights=weights)) * (np.ptp(values, axis=0) > 0)
    return centred.T @ (centred if weights is None else centred * weights[:, None])


def _fall(gram: np.ndarray, floor: np.ndarray, places: np.ndarray) -> float:
    """Return the fall in the residual sum of squares from adding these columns."""
    block = gram[np.ix_([*places, -1], [*places, -1])]
    for index, place in enumerate(places):
        _sweep(block, index, floor[place])
    return float(gram[-1, -1] - block[-1, -1])


def _sweep(gram: np.ndarray, place: int, floor: float) -> None:
    """Partial one column out of all, unless the chosen ones already span it."""
    if gram[place, place] > floor:
        gram -= np.outer(gram[place], gram[place] / gram[place, place])
