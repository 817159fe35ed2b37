"""Linear models in the table's own units, and the way to and from standardised ones."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from clr.data.table import AnyTable
from clr.model.design import Design
from clr.model.equation import written

ROUNDING = 1e-11  # a standardised figure below this is an exact 0


@dataclass(frozen=True, eq=False)
class _OnDesign:
    design: Design

    @property
    def target(self) -> str:
        return self.design.target.label

    @property
    def predictors(self) -> tuple[str, ...]:
        """A label for each slope."""
        return self.design.labels


@dataclass(frozen=True, eq=False)
class LinearModel(_OnDesign):
    """target = intercept + coef · predictors, in the table's units.

    tolerances: how far the intercept and each slope may be rounded when they are shown.
    """

    intercept: float
    coef: np.ndarray
    tolerances: tuple[float, ...] = ()

    def predict(self, table: AnyTable) -> np.ndarray:
        """The line's value for every row; NaN where a predictor is missing."""
        return self.intercept + self.design.matrix(table) @ self.coef

    def __str__(self) -> str:
        return " ".join(map("".join, written(self)))

    def __repr__(self) -> str:
        return f"<LinearModel {self}>"


@dataclass(frozen=True, eq=False)
class Scaling(_OnDesign):
    """The standardisation of (predictors, target): `mean` and `scale` have d + 1 entries."""

    mean: np.ndarray
    scale: np.ndarray

    @classmethod
    def of(cls, design: Design, values: np.ndarray) -> Scaling:
        constant = values.min(axis=0) == values.max(axis=0)
        mean = np.where(constant, values[0], values.mean(axis=0))
        return cls(design, mean, np.where(constant, 1.0, values.std(axis=0)))

    @property
    def unit(self) -> float:
        """One standardised unit of error, in the target's units."""
        return float(self.scale[-1])

    def rows(self, values: np.ndarray) -> np.ndarray:
        """(N, p) rows ỹ = (1, y, z) from (N, d + 1) values in the table's units."""
        rows = np.ones((len(values), values.shape[1] + 1))
        np.subtract(values, self.mean, out=rows[:, 1:])
        rows[:, 1:] /= self.scale
        return rows

    def to_units(self, model: np.ndarray, error: float | None = None) -> LinearModel:
        """The model u = (v, −1) in the table's units. `error` is its typical error, if known."""
        coef = np.where(abs(model[1:-1]) < ROUNDING, 0, model[1:-1]) * self.unit / self.scale[:-1]
        parts = np.array([self.mean[-1], model[0] * self.unit, *(-coef * self.mean[:-1])])
        intercept = parts.sum() if abs(parts.sum()) > ROUNDING / 100 * abs(parts).max() else 0.0
        # Worked by hand for a row far out in every predictor, the equation is then off by no more
        # than a twentieth of its error.
        allowed = max(self.unit if error is None else error, 1e-6 * self.unit) / 20 / len(parts)
        reach = np.array([1, *(abs(self.mean) + 4 * self.scale)[:-1]])
        return LinearModel(self.design, float(intercept), coef, tuple((allowed / reach).tolist()))

    def from_units(self, model: LinearModel) -> np.ndarray:
        """The inverse of `to_units`, for a model on the same predictors."""
        level = model.intercept + model.coef @ self.mean[:-1] - self.mean[-1]
        return np.array([level, *model.coef * self.scale[:-1], -self.unit]) / self.unit


def hyperplane_projection(model: np.ndarray) -> np.ndarray:
    """Π = I − uuᵀ/‖u‖², the projection onto the rows that the model u fits exactly."""
    return np.eye(len(model)) - np.outer(model, model) / (model @ model)
