"""Who is in the subgroup."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from clr.charts import marks, style
from clr.charts.bins import Distribution, distribution
from clr.charts.inputs import MAX_COUNTED, sample, subject
from clr.charts.labels import distinct_labels, hover
from clr.charts.style import Spec
from clr.errors import ClrError
from clr.formatting import show_share
from clr.records.analysis import Analysis
from clr.records.finding import Finding, conditions_of
from clr.text.labels import in_sample

_MAX_PANELS = 8
_MAX_COLUMNS = 40
_MOST_BARS = 100  # in a panel
_DATE_FORMS = {3650: "%Y", 365: "%b %Y", 5: "%-d %b %Y", 0: "%-d %b %H:%M"}  # by days, for d3
_OUTSIDE = ("Other rows", style.faded(style.OUTSIDE, 0.45), 0.9)  # name, colour, width of a bar
_INSIDE = ("Inside the rule", style.SUBGROUP, 0.45)


@dataclass(frozen=True, eq=False)
class Bar:
    """What one bar of `profile` counts: in words, and as a mask (N,) over all the rows."""

    name: str
    rows: np.ndarray


def profile(analysis: Analysis | Finding, candidate: Finding | None = None) -> go.Figure:
    """The columns in which the subgroup differs most from the other rows.

    `customdata[0]` of a bar is the code that `bar_of` takes.
    """
    analysis, finding = subject(analysis, candidate)
    found, names, source = _profiled(finding)
    labels = zip(distinct_labels(names, 24, 2), names, strict=True)
    panels = marks.Panels(
        [title + _gaps(found[name]) for title, name in labels], tall=80, below=34, gap=0.1
    )
    traces, axes = [], []
    for index, name in enumerate(names):
        draw = _level_bars if found[name].edges is None else _histograms
        drawn, x, y = draw(found[name], name)
        for side, bars in enumerate(drawn[:2]):
            codes = (index * 2 + side) * _MOST_BARS + np.arange(len(found[name].names))
            bars |= {
                "customdata": codes[:, None].tolist(),
                "unselected": {"marker": {"opacity": 1}},
            }
        traces += [trace | panels.on(index) for trace in drawn]
        axes.append((x, y))
    traces += [marks.swatch(name, colour, "square") for name, colour, _ in (_INSIDE, _OUTSIDE)]
    some = f", in {len(names)} of the {len(found)} columns used" if len(names) < len(found) else ""
    far = " Far-off values are counted in the end bars." * any(found[n].gathered for n in names)
    return style.figure(
        "Who is in the subgroup",
        "Bars give the share of each group's rows at each value: the rule's own columns come "
        f"first, then those that differ most. Shows {source}{some}.{far}",
        traces,
        panels.height + 100,
        barmode="overlay",
        **panels.layout(axes),
    )


def bar_of(finding: Finding, code: int) -> Bar:
    (found, names, _), data = _profiled(finding), finding.setup.require_rows()
    (index, side), place = divmod(code // _MOST_BARS, 2), code % _MOST_BARS
    column, bins = data.table[names[index]], found[names[index]]
    holds = bins.places(column) == place
    name = f"{(_OUTSIDE, _INSIDE)[side][0]}, with {names[index]}: {bins.names[place]}"
    return Bar(name, holds & (finding.covers(data.typed) == side))


def _profiled(finding: Finding) -> tuple[dict[str, Distribution], list[str], str]:
    """The distributions of the columns used, those to show, and which rows they count."""
    table = finding.setup.require_rows().table
    ruled = finding.rule.columns
    used = list(dict.fromkeys([*ruled, *(c.name for c in finding.setup.columns)]))
    shown = sample(table, np.ones(len(table), bool), f"rows{in_sample(finding.setup)}", MAX_COUNTED)
    inside = finding.covers(shown.table)
    if inside.all() or not inside.any():
        covers = "every one" if inside.all() else "none"
        raise ClrError(f"The rule covers {covers} of {shown.source}, so there are no two groups.")
    named = {(each.column, each.value) for each in conditions_of(finding)}
    found = {n: distribution(shown.table[n], inside, named) for n in used[:_MAX_COLUMNS]}
    names = sorted(found, key=lambda n: (n not in ruled, -found[n].difference))[:_MAX_PANELS]
    return found, names, shown.source


def _gaps(found: Distribution) -> str:
    """A line under a histogram's title, since rows without a value have no bar."""
    if not any(found.missing):
        return ""
    outside, inside = map(show_share, found.missing)
    shares = (
        marks.tinted(f"{inside} inside", style.SUBGROUP),
        marks.tinted(f"{outside} outside", style.OUTSIDE),
    )
    return f"<br>missing: {', '.join(shares)}"


def _bars(
    found: Distribution, column: str, axis: str, pitch: float, **places: object
) -> list[Spec]:
    """A wide bar for the other rows behind a narrow one for the subgroup, long in `axis`."""
    return [
        {"type": "bar", "name": group, "marker": {"color": colour}, "width": width * pitch}
        | {axis: shares.tolist(), **places}
        | {
            "hovertext": [
                hover(f"{column}: {name}", f"{group}: {show_share(share)}")
                for name, share in zip(found.names, shares, strict=True)
            ]
        }
        for (group, colour, width), shares in zip((_OUTSIDE, _INSIDE), found.shares, strict=True)
    ]


def _histograms(found: Distribution, column: str) -> tuple[list[Spec], Spec, Spec]:
    edges = np.asarray(found.edges)
    pitch = edges[1] - edges[0]
    places = edges[:-1] + pitch / 2
    if edges.dtype.kind == "M":
        pitch = pitch / np.timedelta64(1, "ms")  # the unit of Plotly's date axes
        x = _date_axis(pd.DatetimeIndex(edges))
    else:
        x = marks.narrow([edges[0], edges[-1]])
    y = {"tickformat": ".0%", "nticks": 3, "tickfont": {"size": 11}, "fixedrange": True}
    return _bars(found, column, "y", pitch, x=places), x | {"showgrid": False}, y


def _date_axis(edges: pd.DatetimeIndex) -> Spec:
    """Three ticks, as finely written as tells them apart. Plotly's own may number only one."""
    days = (edges[-1] - edges[0]).days
    form = next(form for least, form in _DATE_FORMS.items() if days >= least)
    ticks = edges[[2, len(edges) // 2, -3]]
    return {"tickvals": ticks, "tickformat": form, "tickangle": 0, "tickfont": {"size": 11}}


def _level_bars(found: Distribution, column: str) -> tuple[list[Spec], Spec, Spec]:
    """The levels' names take the left of the panel itself, where no neighbour is in their way."""
    places, names = list(range(len(found.names))), distinct_labels(found.names, 16)
    room = 0.04 + 0.036 * min(max(map(len, found.names)), 16)  # of the panel's width
    texts = {"x": [0] * len(places), "y": places, "text": [f"{name} " for name in names]}
    texts_look = {"mode": "text", "textposition": "middle left", "textfont": {"size": 12}}
    bars = _bars(found, column, "x", 0.9, y=places, orientation="h")
    top = 1.06 * float(found.shares.max())
    x: Spec = marks.through_zero([0, top])
    x |= {"range": [-top * room / (1 - room), top]}
    ticks = np.arange(0, min(top, 1.01), x["dtick"] * (2 if room > 0.4 else 1))
    x |= {"tickvals": ticks, "tickmode": "array", "tickformat": ".0%", "fixedrange": True}
    y = {"visible": False, "range": [len(places) - 0.5, -0.5], "fixedrange": True}
    return [*bars, texts | texts_look | {"cliponaxis": False}], x, y
