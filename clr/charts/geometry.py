"""The rows and the subgroup's plane, edge-on and in three dimensions."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from clr.charts import marks, style
from clr.charts.inputs import (
    Shown,
    identities,
    shown_rows,
    subject,
    usable_truth,
    without_rounding,
)
from clr.charts.labels import literal_in_3d, shorten
from clr.charts.style import Spec
from clr.errors import ClrError, unknown_name
from clr.formatting import sentences
from clr.model.linear import LinearModel
from clr.records.analysis import Analysis
from clr.records.finding import Finding

_OWN_LINE = {"color": style.SUBGROUP, "width": 2}
_FARTHEST = 2  # standard deviations past the subgroup, beyond which other rows are out of view


def edge_on(
    analysis: Analysis | Finding,
    candidate: Finding | None = None,
    *,
    truth: LinearModel | None = None,
) -> go.Figure:
    """The rows seen along the candidate's hyperplane, which becomes a level line."""
    analysis, finding = subject(analysis, candidate)
    scaling = analysis.scaling
    truth, no_truth = usable_truth(truth, scaling)
    values, inside, shown = _rows(analysis, finding)
    rows, model = scaling.rows(values), scaling.from_units(finding.model)
    off = without_rounding(-scaling.unit * (rows @ model), scaling)

    # The view is along the plane's direction of widest spread, through the subgroup's centre.
    normal = model[1:] / np.linalg.norm(model[1:])
    flat = rows[:, 1:] - np.outer(rows @ model / np.linalg.norm(model[1:]), normal)
    centre = flat[inside].mean(axis=0)
    around = flat[inside] - centre
    direction = np.linalg.eigh(around.T @ around - np.outer(normal, normal))[1][:, -1]
    direction *= np.sign(direction[np.argmax(np.abs(direction))])
    along = (flat - centre) @ direction

    ends = _window(along, inside, _FARTHEST)
    traces = [*_clouds(analysis, shown, inside, along, off), marks.line(ends, [0, 0], _OWN_LINE)]
    if truth:
        path = np.c_[np.ones(2), centre + np.outer(ends, direction)]
        gap = scaling.unit * (path @ scaling.from_units(truth))
        traces.append(marks.line(ends, gap, style.TRUE_LINE) | _named("True plane"))
    limits = _window(off, inside, _FARTHEST * scaling.unit)
    hidden = _out_of_view((off, limits), (along, ends))
    return style.figure(
        "The plane seen edge-on",
        sentences(
            "From this side the subgroup's plane is the level blue line, and rows that follow it "
            f"form a thin band. Shows {shown.source}{hidden}.",
            no_truth,
        ),
        traces,
        400,
        xaxis=marks.titled("Position along the plane (standard deviations)", range=ends),
        yaxis=marks.titled(f"Off the plane, in {analysis.target}", 36, range=limits),
        **style.DRAWN_ONCE,
    )


def plane(
    analysis: Analysis | Finding,
    candidate: Finding | None = None,
    *,
    predictors: Sequence[str] | None = None,
    truth: LinearModel | None = None,
) -> go.Figure:
    """The rows and the plane over two predictors: by default, those that move the target most.

    Other predictors are set to the subgroup's average along its own slopes, so each row keeps its
    true height above the plane. With one predictor the chart is flat.
    """
    analysis, finding = subject(analysis, candidate)
    scaling = analysis.scaling
    truth, no_truth = usable_truth(truth, scaling)
    values, inside, shown = _rows(analysis, finding)
    model, known = finding.model, values[:, :-1]
    drawn = _drawn(model, known[inside], predictors)
    centre = known[inside].mean(axis=0)
    others = np.delete(np.arange(len(centre)), drawn)
    height = values[:, -1] - (known - centre)[:, others] @ model.coef[others]

    def at(line: LinearModel, *places: np.ndarray) -> np.ndarray:
        moved = (line.coef[i] * (x - centre[i]) for i, x in zip(drawn, places, strict=True))
        return line.intercept + line.coef @ centre + sum(moved)

    ends = [np.array(marks.span(known[inside, index], pad=0.04)) for index in drawn]
    names = [model.predictors[index] for index in drawn]
    target = analysis.target + (" (adjusted)" if len(others) else "")
    limits = _window(height, inside, _FARTHEST * scaling.unit)
    floor = [_window(known[:, i], inside, np.ptp(known[inside, i]) or np.inf) for i in drawn]
    hidden = _out_of_view((height, limits), *zip(known[:, drawn].T, floor, strict=True))
    adjusted = (
        f", with {analysis.target} adjusted along the subgroup's slopes to its average of the "
        f"other {'predictor' if len(others) == 1 else f'{len(others)} predictors'}"
    )
    rows = sentences(f"Shows {shown.source}{adjusted if len(others) else ''}{hidden}.", no_truth)
    traces = _clouds(analysis, shown, inside, *known[:, drawn].T, height)
    if len(drawn) == 1:
        traces.append(marks.line(ends[0], at(model, ends[0]), _OWN_LINE))
        if truth:
            true_line = marks.line(ends[0], at(truth, ends[0]), style.TRUE_LINE)
            traces.append(true_line | _named("True line"))
        how = f"The blue rows should lie along the blue line; the grey ones need not. {rows}"
        across, up = marks.titled(names[0], range=floor[0]), marks.titled(target, 36, range=limits)
        return style.figure("The subgroup's line", how, traces, 420, xaxis=across, yaxis=up)

    x, y = ends[0][[0, 1, 1, 0, 0]], ends[1][[0, 0, 1, 1, 0]]
    sheet: Spec = {"type": "mesh3d", "x": x[:4], "y": y[:4], "z": at(model, x, y)[:4], "i": [0, 0]}
    sheet |= {"j": [1, 2], "k": [2, 3], "color": style.SUBGROUP, "opacity": 0.25}
    traces.append(sheet | {"lighting": {"ambient": 1, "diffuse": 0, "specular": 0}})
    if truth:
        edge = marks.line(x, y, {"color": style.TRUTH, "width": 5}) | _named("True plane")
        traces.append(edge | {"type": "scatter3d", "z": at(truth, x, y)})
    scene = {
        "xaxis": _wall(names[0], floor[0]),
        "yaxis": _wall(names[1], floor[1]),
        "zaxis": _wall(target, marks.span(limits, sheet["z"], pad=0)),
        "aspectmode": "cube",
        "bgcolor": style.CLEAR,
        "camera": {"eye": _eye(model.coef[drawn]), "center": {"z": -0.15}},
    }
    how = f"Drag to turn it: the blue rows should lie in the blue plane. {rows}"
    return style.figure("The subgroup's plane in three dimensions", how, traces, 520, scene=scene)


def _rows(analysis: Analysis, finding: Finding) -> tuple[np.ndarray, np.ndarray, Shown]:
    """(n, d + 1) predictors and target, where the rule holds, and which rows these are."""
    shown = shown_rows(analysis, "searched")
    inside = finding.covers(shown.table)
    if not inside.any():
        raise ClrError(f"The rule covers none of {shown.source}. Choose a wider rule.")
    return analysis.setup.design.values(shown.table), inside, shown


def _drawn(model: LinearModel, inside: np.ndarray, asked: Sequence[str] | None) -> list[int]:
    if asked is None:
        return np.argsort(-np.abs(model.coef) * inside.std(axis=0), kind="stable")[:2].tolist()
    names = list(dict.fromkeys([asked] if isinstance(asked, str) else asked))
    if not 1 <= len(names) <= 2:
        raise ClrError(f"The plane is drawn over one or two predictors, not {len(names)}.")
    for name in names:
        if name not in model.predictors:
            raise unknown_name(name, model.predictors, "predictor")
    return [model.predictors.index(name) for name in names]


def _clouds(
    analysis: Analysis,
    shown: Shown,
    inside: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    *z: np.ndarray,
) -> list[Spec]:
    groups = (
        (~inside, style.OUTSIDE, "Other rows", 0.4),
        (inside, style.SUBGROUP, "Inside the rule", 0.75),
    )
    clouds = []
    for rows, colour, name, opacity in groups:
        cloud = marks.dots(x[rows], y[rows], colour, name, opacity)
        entry = marks.swatch(name, colour)
        if z:
            cloud |= {"type": "scatter3d", "z": z[0][rows]}
            entry |= {"type": "scatter3d", "z": [None]}
            cloud["marker"]["size"] /= 2
        figures = ", ".join(f"%{{{axis}:,.4~r}}" for axis in "xyz"[: 2 + len(z)])
        cloud = marks.linked(cloud, identities(analysis, shown.positions[rows]), figures)
        clouds += [cloud, entry] if rows.any() else []
    return clouds


def _window(values: np.ndarray, inside: np.ndarray, reach: float) -> list[float]:
    """An axis range that outside rows stretch by at most `reach` past the subgroup's."""
    return marks.span(values.clip(values[inside].min() - reach, values[inside].max() + reach))


def _out_of_view(*axes: tuple[np.ndarray, list[float]]) -> str:
    """A clause on the rows that lie beyond the range of some axis, if any do."""
    outside = [(values < low) | (values > high) for values, (low, high) in axes]
    beyond = np.any(outside, axis=0).sum()
    lie = "row lies" if beyond == 1 else "rows lie"
    return f"; {beyond:,} grey {lie} out of view" if beyond else ""


def _eye(slopes: np.ndarray) -> Spec:
    """A viewpoint downhill of the plane, which from anywhere else might be seen edge-on."""
    x, y = np.where(slopes < 0, -1, 1)
    return {"x": -0.8 * x, "y": -2.0 * y, "z": 0.45}


def _wall(name: str, limits: list[float]) -> Spec:
    return {
        "range": limits,
        "title": {"text": literal_in_3d(shorten(name, 30)), "font": {"size": 12}},
        "tickfont": {"size": 11},
        "nticks": 5,
        "showbackground": False,
        "showspikes": False,
        "zeroline": False,
        "gridcolor": style.OUTSIDE,
    }


def _named(name: str) -> Spec:
    return {"name": name, "showlegend": True}
