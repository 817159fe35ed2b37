"""Pieces that several charts are drawn from, as plain Plotly dictionaries."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from clr.charts.inputs import Identities
from clr.charts.labels import label
from clr.charts.style import NEGATIVE, ON_FILL, SUBGROUP, Spec, faded
from clr.records.comparison import Band
from clr.records.evidence import Estimate

# A cell's opacity by its value. It hurries through the mid-tones, on which no text reads well.
_RAMP = ((0, 0.04), (0.45, 0.3), (0.6, 0.75), (1, 1))
_SOLID = 0.52


def note(text: str, x: float, y: float, colour: str | None = None, **more: Any) -> Spec:
    """A direct label. `text` is already literal; without a colour it takes the page's."""
    font = {"color": colour} if colour else {}
    return {"text": text, "x": x, "y": y, "showarrow": False, "font": font, **more}


def tinted(text: str, colour: str) -> str:
    """Literal text in a colour, so that a heading can stand in for a legend."""
    return f'<span style="color:{colour}">{text}</span>'


def line(x: Sequence[float] | np.ndarray, y: Sequence[float] | np.ndarray, style: Spec) -> Spec:
    return {"x": x, "y": y, "mode": "lines", "line": style}


def level(axis: str, at: float, style: Spec, panel: str = "") -> Spec:
    """A line right across a panel, at one value of its "x" or "y" axis."""
    other = "y" if axis == "x" else "x"
    ends = {f"{axis}0": at, f"{axis}1": at, f"{other}0": 0, f"{other}1": 1}
    refs = {f"{axis}ref": axis + panel, f"{other}ref": f"{other}{panel} domain"}
    return {"type": "line", "line": style, **ends, **refs}


def ribbon(band: Band, colour: str) -> Spec:
    """A line's 95% band."""
    edge = np.r_[band.y + band.margin, (band.y - band.margin)[::-1]]
    outline = line(np.r_[band.x, band.x[::-1]], edge, {"width": 0})
    return outline | {"fill": "toself", "fillcolor": faded(colour, 0.2)}


def dots(x: np.ndarray, y: np.ndarray, colour: str, name: str, opacity: float = 0.7) -> Spec:
    """Rows as points, which shrink as they grow many."""
    size = 7 if len(x) < 150 else 5.5 if len(x) < 700 else 4
    marker = {"color": colour, "size": size, "opacity": opacity}
    return {"x": x, "y": y, "mode": "markers", "marker": marker, "name": name}


def linked(points: Spec, rows: Identities, figures: str) -> Spec:
    """Points that lead to their rows, and say on hover which they are above some `figures`."""
    tip = f"<b>Row %{{text}}</b><br>{'%{hovertext}<br>' * bool(rows.names)}{figures}<extra></extra>"
    links = {"meta": "rows", "customdata": rows.positions[:, None].tolist(), "text": rows.labels}
    # Plotly would fade every other point once one is clicked.
    steady = {"unselected": {"marker": {"opacity": points["marker"]["opacity"]}}}
    clicked = steady | {"selected": {"marker": {"size": 13, "opacity": 1}}}
    said = {"hovertext": rows.names, "hovertemplate": tip, "hoverinfo": None}
    return points | links | said | (clicked if points.get("type") != "scatter3d" else {})


def key(name: str, **look: Any) -> Spec:
    """An entry in the legend for marks that are drawn by other traces, or by shapes."""
    mode = "markers" if "marker" in look else "lines"
    return {"x": [None], "y": [None], "mode": mode, "name": name, "showlegend": True, **look}


def swatch(name: str, colour: str, symbol: str = "circle") -> Spec:
    return key(name, marker={"color": colour, "size": 10, "symbol": symbol})


def whiskers(estimates: Sequence[Estimate], colour: str, width: float = 0) -> Spec:
    """Error bars for the 95% intervals that exist."""
    above = [each.high - each.value for each in estimates]
    below = [each.value - each.low for each in estimates]
    return {"array": above, "arrayminus": below, "color": colour, "thickness": 1.6, "width": width}


def titled(text: str, width: int = 56, **more: Any) -> Spec:
    """An axis with a title."""
    return {"title": {"text": label(text, width, 2), "standoff": 10}, **more}


def narrow(limits: Sequence[float]) -> Spec:
    """A numeric axis over `limits` whose ticks stay apart in a small panel."""
    size, width = max(map(abs, limits)), limits[1] - limits[0]
    digits = math.log10(size / width) + max(-math.log10(size), 0)  # beyond the leading one or two
    return {
        "range": limits,
        "nticks": 5 if digits < 0.5 and size < 1000 else 4 if digits < 2.5 else 3,
        "tickangle": 0,
        "tickfont": {"size": 11},
        "exponentformat": "B" if size > 1 else "e",
        "minexponent": 3,
        "showgrid": True,
    }


def through_zero(limits: Sequence[float]) -> Spec:
    """A narrow axis that spans 0, with two to five round ticks, of which 0 is one."""
    least = (limits[1] - limits[0]) / 4
    unit = 10.0 ** math.floor(math.log10(least))
    step = next(unit * times for times in (1, 2, 3, 5, 10) if unit * times >= least)
    return narrow(limits) | {"tick0": 0, "dtick": step}


def listed(labels: Sequence[str], downwards: bool = True, **more: Any) -> Spec:
    """An axis with a label at each of 0, 1, 2, …, so that none is merged or read as a number."""
    ends = [-0.5, len(labels) - 0.5]
    return {
        "tickvals": list(range(len(labels))),
        "ticktext": list(labels),
        "range": ends[::-1] if downwards else ends,
        "showgrid": False,
        "zeroline": False,
        "fixedrange": True,
        **more,
    }


def span(*values: Any, pad: float = 0.06) -> list[float]:
    """An axis range round all the finite values, which is never empty."""
    joined = np.concatenate([np.ravel(each) for each in values]).astype(float)
    finite = joined[np.isfinite(joined)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)
    size = max(abs(low), abs(high))
    room = pad * (high - low) if high - low > 1e-9 * size else 0.1 * size or 1.0
    return [low - room, high + room]


def cells(
    values: np.ndarray,
    hovers: Sequence[Sequence[str]],
    texts: Sequence[Sequence[str]] | None,
    limits: tuple[float, float] = (0, 1),
    **more: Any,
) -> list[Spec]:
    """A heatmap on `listed` axes, and the text in its cells. Values at 0 are clear."""
    scale = [(at, faded(SUBGROUP, opacity)) for at, opacity in _RAMP]
    if limits[0] < 0:
        below = [((1 - at) / 2, faded(NEGATIVE, opacity)) for at, opacity in _RAMP[::-1]]
        scale = below + [((1 + at) / 2, colour) for at, colour in scale]
    heat = {"type": "heatmap", "z": values.tolist(), "hovertext": hovers, "hoverongaps": False}
    heat |= {"colorscale": scale, "zmin": limits[0], "zmax": limits[1], "showscale": False}
    traces = [heat | {"xgap": 2, "ygap": 2} | more]
    if texts is not None:
        solid = np.abs(values) > _SOLID * limits[1]
        for where, font in ((solid, {"color": ON_FILL}), (~solid, {})):
            y, x = np.nonzero(where)
            text = np.array(texts)[where].tolist()
            traces.append({"x": x, "y": y, "text": text, "mode": "text", "textfont": font})
    return traces


@dataclass(frozen=True)
class Panels:
    """Small multiples in up to `most` columns, each under its title. Sizes are in pixels.

    titles: literal already. below: the room under each panel, for its axis.
    head: the room for a key above them all.
    """

    titles: Sequence[str]
    tall: int
    below: int = 40
    gap: float = 0.08
    head: int = 0
    most: int = 2

    @property
    def _columns(self) -> int:
        return min(len(self.titles), self.most)

    @property
    def _above(self) -> int:
        return 26 + 17 * max(t.count("<br>") for t in self.titles) if any(self.titles) else 14

    @property
    def height(self) -> int:
        """From the top of the first title to the foot of the last panel."""
        rows = math.ceil(len(self.titles) / self._columns)
        return self.head + rows * (self._above + self.tall + self.below) - self.below

    def name(self, index: int) -> str:
        """What follows "x" and "y" in the names of a panel's axes."""
        return str(index + 1) if index else ""

    def on(self, index: int) -> Spec:
        """What puts a trace in a panel."""
        return {"xaxis": f"x{self.name(index)}", "yaxis": f"y{self.name(index)}"}

    def layout(self, axes: Sequence[tuple[Spec, Spec]], notes: Sequence[Spec] = ()) -> Spec:
        """Each panel's x and y axis in its place, and the titles among the other `notes`."""
        layout: Spec = {"annotations": list(notes)}
        wide = (1 + self.gap) / self._columns
        for index, (title, (x, y)) in enumerate(zip(self.titles, axes, strict=True)):
            row, column = divmod(index, self._columns)
            down = self.head + row * (self._above + self.tall + self.below) + self._above
            left, top, name = column * wide, 1 - down / self.height, self.name(index)
            across = [left, min(left + wide - self.gap, 1)]
            upwards = [max(top - self.tall / self.height, 0), top]
            layout[f"xaxis{name}"] = {"domain": across, "anchor": f"y{name}", **x}
            layout[f"yaxis{name}"] = {"domain": upwards, "anchor": f"x{name}", **y}
            place = {"xref": "paper", "yref": "paper", "xanchor": "left", "yanchor": "bottom"}
            if title:
                heading = note(f"<b>{title}</b>", left, top, align="left", **place)
                layout["annotations"].append(heading)
        return layout
