"""A chart of points, lines and bands on one pair of axes, redrawn as SVG that needs no script."""

from __future__ import annotations

import math
from collections.abc import Iterator
from html import unescape
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from clr.export.html.markup import Html, join, tag
from clr.formatting import show_number

if TYPE_CHECKING:
    import plotly.graph_objects as go

_WIDTH, _HEIGHT = 680, 300
_TOP, _RIGHT, _BOTTOM = 26, 12, 44
_LETTER = 7  # the width of a letter in pixels, roughly


class _Axis(NamedTuple):
    """A linear axis on which `low` is drawn at pixel `start`, and `high` at `stop`.

    ticks: the text of each tick, by its value.
    """

    low: float
    high: float
    start: float
    stop: float
    ticks: dict[float, str]

    def at(self, values: Any) -> np.ndarray:
        share = (np.asarray(values, float) - self.low) / (self.high - self.low)
        return (self.start + share * (self.stop - self.start)).round(1)


def still(chart: go.Figure) -> Html:
    """Return the chart as SVG, with its legend and caption. Text takes the page's own colour."""
    across, upwards, words = chart.layout.xaxis, chart.layout.yaxis, chart.layout.meta
    heights = _ticks(upwards, 5)
    left = 10 + _LETTER * max(map(len, heights.values()), default=1)
    wide, high = _WIDTH - _RIGHT - left, _HEIGHT - _TOP - _BOTTOM
    x = _Axis(across.range[0], across.range[1], 0, wide, _ticks(across, 7))
    y = _Axis(upwards.range[0], upwards.range[1], high, 0, heights)
    marks = (mark for trace in chart.data for mark in _marks(trace, x, y))
    inner = (
        *_grid(x, y),
        _shape("svg", *marks, width=wide, height=high),  # an inner one clips what runs off
        _shape("text", _plain(upwards.title.text), x=-left, y=-12),
        _shape("text.middle", _plain(across.title.text), x=wide / 2, y=high + 38),
    )
    box = f"{-left} {-_TOP} {_WIDTH} {_HEIGHT}"
    drawing = _shape("svg", *inner, viewBox=box, role="img", aria_label=words["title"])
    keys = sorted((t for t in chart.data if t.showlegend), key=_rank)
    return tag(
        "figure.still",
        tag("div.legend", join(map(_key, keys), " ")),
        drawing,
        tag("figcaption.quiet", words["how_to_read"]),
    )


def round_ticks(low: float, high: float, most: int) -> dict[float, str]:
    """Return ticks at 1, 2 or 5 times a power of ten, with digits enough to tell them apart.

    >>> round_ticks(-0.3, 1.1, 4)
    {0.0: '0.0', 0.5: '0.5', 1.0: '1.0'}
    """
    power = math.floor(math.log10((high - low) / most))
    times = next(each for each in (1, 2, 5, 10) if each * 10.0**power * most >= high - low)
    step, places = times * 10.0**power, -power - (times == 10)
    values = [step * each for each in range(math.ceil(low / step), math.floor(high / step) + 1)]
    size = max(map(abs, values), default=0)

    def text(value: float) -> str:
        if value and not 1e-4 <= size < 1e6:
            return show_number(value, max(math.floor(math.log10(abs(value))) + 1 + places, 1))
        digits = max(places, 0) if size >= 1e-4 else 0
        return f"{value:{',' * (size >= 1e4)}.{digits}f}".replace("-", "−")

    return {value: text(value) for value in values}


def _ticks(axis: Any, most: int) -> dict[float, str]:
    if axis.ticktext:
        return dict(zip(axis.tickvals, map(_plain, axis.ticktext), strict=True))
    return round_ticks(axis.range[0], axis.range[1], most)


def _grid(x: _Axis, y: _Axis) -> Iterator[Html]:
    for value, text in y.ticks.items():
        yield _shape("path.grid", d=f"M0 {y.at(value)}H{x.stop}")
        yield _shape("text.end", text, x=-6, y=y.at(value), dy=4)
    for value, text in x.ticks.items():
        yield _shape("path.grid", d=f"M{x.at(value)} 0V{y.start}")
        yield _shape("text.middle", text, x=x.at(value), y=y.start + 17)


def _marks(trace: Any, x: _Axis, y: _Axis) -> Iterator[Html]:
    across, upwards = x.at(trace.x), y.at(trace.y)
    known = np.isfinite(across + upwards)
    places = list(zip(across[known], upwards[known], strict=True))
    points = " ".join(f"{a},{b}" for a, b in places)
    if trace.fill:
        yield _shape("polygon", points=points, fill=trace.fillcolor)
    elif "lines" in trace.mode:
        yield _shape("polyline", points=points, **_stroke(trace))
    if trace.error_y.array is not None:
        ends = (y.at(np.add(trace.y, sign * np.asarray(trace.error_y.array))) for sign in (-1, 1))
        spans = (each for each in zip(across, *ends, strict=True) if np.isfinite(each).all())
        yield _shape("path", d="".join(f"M{a} {b}V{c}" for a, b, c in spans), **_stroke(trace))
    if "markers" in trace.mode:
        yield _dots(trace, places)


def _dots(trace: Any, places: list[tuple[float, float]]) -> Html:
    marker = trace.marker
    circles = (_shape("circle", cx=a, cy=b, r=round(0.45 * marker.size, 1)) for a, b in places)
    edge = {"stroke": marker.line.color, "stroke_width": marker.line.width}
    fill = marker.color or trace.line.color
    return _shape("g", *circles, fill=fill, fill_opacity=marker.opacity, **edge)


def _stroke(trace: Any) -> dict[str, Any]:
    line = trace.line
    dashes = "7 5" if line.dash else None
    return dict(fill="none", stroke=line.color, stroke_width=line.width, stroke_dasharray=dashes)  # noqa: C408


def _rank(trace: Any) -> int:
    return 1000 if trace.legendrank is None else trace.legendrank  # as in Plotly


def _key(trace: Any) -> Html:
    line = "lines" in trace.mode
    sample = _shape("path", d="M0 8H20", **_stroke(trace)) if line else _dots(trace, [(10, 8)])
    return tag("span", _shape("svg", sample, width=20, height=16), _plain(trace.name))


def _shape(name: str, *children: str, **attributes: object) -> Html:
    return tag(name, *children, **{k: str(v) for k, v in attributes.items() if v is not None})


def _plain(text: str) -> str:
    """Return the plain text of a label that was escaped for Plotly."""
    return unescape(text.replace("<br>", " "))
