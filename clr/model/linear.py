"""Linear models in the table's units: their standardisation, and their printed equation."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from clr.data.table import AnyTable
from clr.formatting import decimals, show_number
from clr.model.design import Design
from clr.model.families import BINOMIAL

ROUNDING = 1e-11  # a standardised figure below this is an exact 0
# Worked by hand for a row that is so many standard deviations out in every predictor, a printed
# equation is off by no more than the line's error over this divisor.
_FAR_OUT, _ERROR_DIVISOR = 4, 20

# The text before a name, the name, and the text after it, between which a line should not break.
Piece = tuple[str, str, str]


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
    """The line target = intercept + coef · predictors, in the table's units.

    Under a link, the line gives the target's log odds or the logarithm of its mean.

    tolerances: how far the intercept and each slope may be rounded when they are shown.
    """

    intercept: float
    coef: np.ndarray
    tolerances: tuple[float, ...] = ()

    def predict(self, table: AnyTable) -> np.ndarray:
        """Return the predictions on the target's scale, or NaN where a predictor is missing."""
        return self.design.family.inverse_link(
            self.intercept + self.design.matrix(table) @ self.coef
        )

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

    @property
    def fitted_unit(self) -> float:
        """One unit of a full fit's linear predictor. Only least squares standardises the target."""
        return self.unit if self.design.family.is_linear else 1.0

    def unstandardised(self, fitted: np.ndarray) -> np.ndarray:
        """Return a full fit's linear predictor in the table's units."""
        return fitted * self.unit + self.mean[-1] if self.design.family.is_linear else fitted

    def rows(self, values: np.ndarray) -> np.ndarray:
        """Return the standardised rows ỹ = (1, y, z), as (N, p), of values (N, d + 1)."""
        rows = np.ones((len(values), values.shape[1] + 1))
        np.subtract(values, self.mean, out=rows[:, 1:])
        rows[:, 1:] /= self.scale
        return rows

    def residuals(self, rows: np.ndarray, models: np.ndarray) -> np.ndarray:
        """Return the prediction less the target, standardised, for rows (n, p) and models (p, …).

        Under a link a model u still standardises its linear predictor as the target is.
        """
        if self.design.family.is_linear:
            return rows @ models
        return (((self.means(rows, models) - self.mean[-1]) / self.unit).T - rows[:, -1]).T

    def means(self, rows: np.ndarray, models: np.ndarray) -> np.ndarray:
        """Return the predictions in the target's units, for rows (n, p) and models (p, …)."""
        return self.design.family.inverse_link(self.linear_predictor(rows, models))

    def linear_predictor(self, rows: np.ndarray, models: np.ndarray) -> np.ndarray:
        """Return the same on the link's scale."""
        return self.mean[-1] + self.unit * rows[:, :-1] @ models[:-1]

    def model_of(self, coefficients: np.ndarray) -> np.ndarray:
        """Return the model u whose fit has these coefficients (d + 1,), the intercept first.

        The predictors were standardised for that fit. The target was too, unless it has a link.
        """
        if not self.design.family.is_linear:
            coefficients = np.append(coefficients[0] - self.mean[-1], coefficients[1:]) / self.unit
        return np.append(coefficients, -1)

    def to_units(self, model: np.ndarray, error: float | None = None) -> LinearModel:
        """Return the model u = (v, −1) in the table's units, given its typical error if known."""
        rounding = ROUNDING if self.design.family.is_linear else ROUNDING / self.unit
        coef = np.where(abs(model[1:-1]) < rounding, 0, model[1:-1]) * self.unit / self.scale[:-1]
        parts = np.array([self.mean[-1], model[0] * self.unit, *(-coef * self.mean[:-1])])
        intercept = parts.sum() if abs(parts.sum()) > ROUNDING / 100 * abs(parts).max() else 0.0
        error = max(self.unit if error is None else error, 1e-6 * self.unit)
        error = error if self.design.family.is_linear else 1.0  # on the link's scale
        allowed = error / _ERROR_DIVISOR / len(parts)
        reach = np.array([1, *(abs(self.mean) + _FAR_OUT * self.scale)[:-1]])
        return LinearModel(self.design, float(intercept), coef, tuple((allowed / reach).tolist()))

    def from_units(self, model: LinearModel) -> np.ndarray:
        """Return a line on the same predictors as a standardised model u. It undoes `to_units`."""
        level = model.intercept + model.coef @ self.mean[:-1] - self.mean[-1]
        return np.array([level, *model.coef * self.scale[:-1], -self.unit]) / self.unit

    def plane(self, model: np.ndarray) -> np.ndarray:
        """Return the projection Π onto a model u's plane.

        Under a link, its last axis is the linear predictor less the link of the target's mean.
        """
        if not (family := self.design.family).is_linear:
            level = self.mean[-1] + self.unit * model[0] - family.link(self.mean[-1])
            model = np.array([level, *self.unit * model[1:-1], -1])
        return hyperplane_projection(model)


def hyperplane_projection(model: np.ndarray) -> np.ndarray:
    """Return Π = I − uuᵀ/‖u‖², the projection onto the rows that the model u fits exactly."""
    return np.eye(len(model)) - np.outer(model, model) / (model @ model)


def written(model: LinearModel) -> list[Piece]:
    """Return a line's equation in pieces. A category's levels stand together, under its name."""
    intercept, *slopes = show_coefficients(model)
    before, after = model.design.family.equation_of, f" = {intercept}"
    if (levels := model.design.target.contrasts) is not None:
        before, after = before or "chance of ", f" being {levels.names[0]}{after}"
    pieces = [(before, model.target, after)]
    for variable, span in model.design.spans.items():
        if (contrasts := variable.contrasts) is not None and set(slopes[span]) != {"0"}:
            steps = (
                f"{level} {slope if slope[0] == '−' or slope == '0' else '+' + slope}"
                for level, slope in zip(contrasts.names, slopes[span], strict=True)
            )
            *first, last = steps
            pieces.append(("+ [", variable.name, f": {contrasts.baseline} 0,"))
            pieces += [(f"{step},", "", "") for step in first] + [(f"{last}]", "", "")]
        elif (slope := slopes[span.start]) != "0":
            sign, size = ("−", slope[1:]) if slope[0] == "−" else ("+", slope)
            opening, closing = ("(", ")") if variable.is_compound else ("", "")
            pieces.append((f"{sign} {size} × {opening}", variable.label, closing))
    return pieces


def show_coefficients(model: LinearModel) -> list[str]:
    """Return the intercept and the slopes as text, with more digits where a tolerance needs it."""
    values = [model.intercept, *model.coef.tolist()]
    tolerances = model.tolerances or [0.0] * len(values)
    digits = [5] + [4] * len(model.coef)
    return [_within(*each) for each in zip(values, tolerances, digits, strict=True)]


def _within(value: float, tolerance: float, digits: int) -> str:
    if not math.isfinite(value):
        return "–"
    if abs(value) <= tolerance / 1000:
        return "0"
    places = decimals(abs(float(f"{value:.{digits}g}")), digits)
    while tolerance and abs(round(value, places) - value) > tolerance:
        places += 1
    return f"{value:,.{places}f}".replace("-", "−")


def reading(design: Design, place: int, slope: float) -> str:
    """Return a slope's meaning under a logarithm or link, as "+3.2% for each 1 more", or ""."""
    variable, _ = design.at(place)
    relative = variable.logarithm_of is not None
    is_ratio = design.target.logarithm_of or not design.family.is_linear
    if not (relative or is_ratio) or not math.isfinite(slope):
        return ""
    change = slope * math.log(1.01) if relative else slope
    size = f"{_signed(percent(change))}%" if is_ratio else _signed(change)
    size += " in the odds" * (design.family is BINOMIAL)
    if variable.contrasts is not None:
        return f"{size} against {variable.contrasts.baseline}"
    step = "1%" if relative else variable.unit[:-1] if variable.unit else "1"
    return f"{size} for each {step} more"


def percent(change: float) -> float:
    """Return a change in a logarithm as a percentage."""
    return 100 * math.expm1(min(change, 700))  # more would overflow


def _signed(value: float) -> str:
    return ("+" if value > 0 else "") + show_number(value)
