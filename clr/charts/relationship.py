"""The rows and both lines over one predictor: the picture of a finding's headline."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from clr.charts import marks, style
from clr.charts.inputs import MAX_POINTS, identities, subject
from clr.charts.labels import label, literal
from clr.charts.style import Spec
from clr.errors import ClrError, unknown_name
from clr.formatting import counted, listed, sentences, show_number
from clr.inference.comparing import PartialResiduals, partial_residuals
from clr.model.design import Variable
from clr.model.splines import knot_count, place_knots, spline_columns
from clr.records.analysis import Analysis
from clr.records.comparison import Band
from clr.records.finding import Finding
from clr.text.labels import compared_on

_SIDES = (("Inside the rule", style.SUBGROUP, 0.55), ("Other rows", style.OUTSIDE, 0.4))
_LONGEST_NAME = 28  # of a side, in the legend
_KNOTS = 5  # more would follow the noise between a few distinct values
_DODGE = 0.11  # on a two-valued axis, how far each side stands from its tick
_ONE_FOR_ALL = {"color": style.OVERALL, "width": 2.5, "dash": "dash"}


class _Drawn(NamedTuple):
    """shown: indices into the picture's rows. far: (n,) those that make the pattern."""

    picture: PartialResiduals
    shown: np.ndarray
    far: np.ndarray
    ticks: tuple[str, str] | None


def lines(
    analysis: Analysis | Finding, candidate: Finding | None = None, *, predictor: str | None = None
) -> go.Figure:
    """The rows and both sides' lines, with 95% bands, over one predictor and adjusted for the
    others. By default it is the predictor that matters most.
    """
    analysis, finding = subject(analysis, candidate)
    found = partial_residuals(finding, None if predictor is None else place_of(finding, predictor))
    name, drawn = finding.model.predictors[found.place], _drawn(finding, found)
    bands = [_dodged(band, side) if drawn.ticks else band for side, band in enumerate(found.bands)]
    if not len(found.x) and not any(np.isfinite(band.y).any() for band in bands):
        raise ClrError(f"Neither side has a line over {name}. Choose another predictor.")
    guide, on_guide = _one_for_all(finding, drawn)
    traces = [
        *(marks.ribbon(bands[side], _SIDES[side][1]) for side in (1, 0) if not drawn.ticks),
        *_rows(analysis, drawn, name),
        *guide,
        *(
            _line(bands[side], side, _side_names(finding)[side], bool(drawn.ticks))
            for side in (0, 1)
            if len(bands[side].x)
        ),
    ]
    x = marks.titled(name, range=marks.span(found.x[drawn.shown], *(b.x for b in bands), pad=0.03))
    if drawn.ticks:
        ticks = [label(each, 24) for each in drawn.ticks]
        x = marks.titled(_variable(finding, found.place)[0].name) | marks.listed(ticks, False)
    # Without rows the bands set the range. With them, a vast band runs off the edge.
    reach = [b.y + sign * b.margin for b in bands for sign in (-1, 1) if not len(found.x)]
    limits = marks.span(found.y[drawn.shown], *(band.y for band in bands), *reach)
    adjusted = _adjusted_for(finding, found.place)
    return style.figure(
        f"{analysis.target} against {name}",
        sentences(
            "Blue is the subgroup and grey the other rows, each with its "
            + ("averages and their 95% intervals." if drawn.ticks else "line and 95% band."),
            on_guide,
            adjusted and f"Heights are adjusted for {adjusted}.",
            _source(finding, drawn),
        ),
        traces,
        420,
        xaxis=x,
        yaxis=marks.titled(analysis.target + " (adjusted)" * bool(adjusted), 36, range=limits),
        **style.DRAWN_ONCE,
    )


def place_of(finding: Finding, predictor: str) -> int:
    """A category's name stands for its first level."""
    places = {v.name: at.start for v, at in finding.model.design.spans.items()}
    places |= {name: place for place, name in enumerate(finding.model.predictors)}
    if predictor not in places:
        raise unknown_name(predictor, tuple(places), "predictor")
    return places[predictor]


def _variable(finding: Finding, place: int) -> tuple[Variable, slice]:
    return next((v, at) for v, at in finding.model.design.spans.items() if place < at.stop)


def _drawn(finding: Finding, found: PartialResiduals) -> _Drawn:
    """Each side gets its share of the points, so that a small subgroup can still be seen."""
    design, known = finding.model.design, finding.comparison
    variable, span = _variable(finding, found.place)
    fit, ticks = np.ones(len(found.x), bool), None
    values = (
        found.x if len(found.x) else np.concatenate([b.x[[0, -1]] for b in found.bands if len(b.x)])
    )
    if (levels := variable.contrasts) is not None:
        ticks = (levels.baseline, levels.names[found.place - span.start])
        if finding.setup.data is not None:  # a third level is neither of these two
            rows = design.matrix(finding.setup.data.typed.take(found.positions))
            fit = rows[:, span].sum(axis=1) == rows[:, found.place]
    elif known.slopes[found.place].two_valued if known else set(values.round(9)) <= {0, 1}:
        flag = any((c.name, c.kind) == (variable.name, "flag") for c in finding.setup.columns)
        ticks = ("no", "yes") if flag else ("0", "1")
    far = np.isin(found.positions, known.far_rows if known else ())
    rng = np.random.default_rng(0)
    fewer, more = sorted((np.flatnonzero(fit & (found.inside == s)) for s in (0, 1)), key=len)
    fewer = rng.permutation(fewer)[: MAX_POINTS // 2]
    more = rng.permutation(more)[: MAX_POINTS - len(fewer)]
    return _Drawn(found, np.union1d(np.r_[fewer, more], np.flatnonzero(far & fit)), far, ticks)


def _dodged(band: Band, side: int) -> Band:
    """Its two ends alone, a little to one side of their ticks."""
    ends = [0, -1] if len(band.x) else []
    return Band(band.x[ends] + _DODGE * (2 * side - 1), band.y[ends], band.margin[ends])


def _rows(analysis: Analysis, drawn: _Drawn, name: str) -> list[Spec]:
    found, x = drawn.picture, drawn.picture.x
    if not len(x):
        return []
    if drawn.ticks:
        jitter = np.random.default_rng(0).uniform(-0.7, 0.7, len(x))
        x = x + _DODGE * (np.where(found.inside, -1, 1) + jitter)
    across = "" if drawn.ticks else f"{label(name, 40)} %{{x:,.4~r}}<br>"
    figures = f"{across}{label(analysis.target, 40)}, as drawn %{{y:,.4~r}}"
    traces = []
    for side in (1, 0):
        group, colour, opacity = _SIDES[side]
        rows = drawn.shown[found.inside[drawn.shown] != side]
        points = marks.dots(x[rows], found.y[rows], colour, group, opacity)
        traces.append(marks.linked(points, identities(analysis, found.positions[rows]), figures))
    if len(far := drawn.shown[drawn.far[drawn.shown]]):
        ring = {"color": style.CLEAR, "size": 15, "line": {"color": style.NEGATIVE, "width": 2}}
        rings = {"x": x[far], "y": found.y[far], "mode": "markers", "marker": ring}
        traces.append(rings | {"name": "Far-out rows", "showlegend": True, "legendrank": 1001})
    return traces


def _side_names(finding: Finding) -> list[str]:
    """Where the other rows have a name too, the headline may be told from either side."""
    others = finding.comparison and finding.comparison.others
    names = [str(finding.rule), str(others)]
    if others and max(map(len, names)) <= _LONGEST_NAME:
        return [literal(name) for name in names]
    return [name for name, _, _ in _SIDES]


def _line(band: Band, side: int, group: str, two_valued: bool) -> Spec:
    """Where the predictor is constant on this side, the line is a single point."""
    colour, run = (style.SUBGROUP, style.NEUTRAL)[side], band.x[-1] - band.x[0]
    trace = marks.line(band.x, band.y, {"color": colour, "width": 3})
    if run:
        group += (
            f": {'step' if two_valued else 'slope'} {show_number((band.y[-1] - band.y[0]) / run)}"
        )
    if two_valued or not run:
        whiskers = {"array": band.margin, "color": colour, "thickness": 2, "width": 6}
        marker = {"size": 11, "symbol": "diamond", "line": {"color": style.ON_FILL, "width": 1}}
        trace |= {"mode": "lines+markers", "marker": marker, "error_y": whiskers}
        ends = zip(band.y, band.margin, strict=True)
        trace["hovertext"] = [f"{group}<br>{show_number(y)} ± {show_number(m)}" for y, m in ends]
    return trace | {"name": group, "showlegend": True, "legendrank": side}


def _one_for_all(finding: Finding, drawn: _Drawn) -> tuple[list[Spec], str]:
    """The one line or curve through all the rows that the headline speaks of, if it does."""
    known, found = finding.comparison, drawn.picture
    if known is None or drawn.ticks or not len(found.x):
        return [], ""
    grid = np.linspace(found.x[drawn.shown].min(), found.x[drawn.shown].max(), 60)
    if known.reversal == found.place:
        slope = known.slopes[found.place].pooled.value
        y, name = found.y.mean() + slope * (grid - found.x.mean()), "Pooled"
        name, words = f"{name}: slope {show_number(slope)}", "pools them, and slopes the other way"
    elif finding.conclusion.reason == "curve" and known.focus == found.place and found.x.std():
        x, at = ((each - found.x.mean()) / found.x.std() for each in (found.x, grid))
        knots = place_knots(x, min(knot_count(len(x)), _KNOTS))
        rows, curve = (
            np.vstack([each**0, each, spline_columns(each, knots)]).T for each in (x, at)
        )
        y, name = curve @ np.linalg.lstsq(rows, found.y)[0], "One curve"
        words = "is one curve through them all"
    else:
        return [], ""
    trace = marks.line(grid, y, _ONE_FOR_ALL) | {"name": name, "showlegend": True}
    return [trace], f"The dashed line {words}."


def _adjusted_for(finding: Finding, place: int) -> str:
    spans, known = finding.model.design.spans.items(), finding.comparison
    others = [variable.name for variable, at in spans if not at.start <= place < at.stop]
    others += [n for n in (known.adjusted_for if known else ()) if n not in finding.rule.columns]
    return listed(others) if others else ""


def _source(finding: Finding, drawn: _Drawn) -> str:
    known, count = finding.comparison, len(drawn.picture.x)
    if known is None:
        return f"Shows {len(drawn.shown):,} of {count:,} rows."
    if not count:
        return f"From {compared_on(known)}, which were not saved."
    some = f"; {len(drawn.shown):,} are drawn" if len(drawn.shown) < count else ""
    far = "" if drawn.far.any() or not known.far_rows else counted(len(known.far_rows), "row")
    return f"From {compared_on(known)}{far and f', less {far} far out'}{some}."
