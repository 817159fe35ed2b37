"""The picture that explains the idea."""

import numpy as np
import plotly.graph_objects as go

from clr.charts.marks import dots, line, note, titled
from clr.charts.style import OUTSIDE, OVERALL, SUBGROUP, Spec, figure


def idea() -> go.Figure:
    """Made-up points: no line fits them all, but one fits a part."""
    rng = np.random.default_rng(7)
    x_in, x_out = rng.uniform(0.4, 9.6, 70), rng.uniform(0.2, 9.8, 150)
    y_in = 0.8 + 0.88 * x_in + rng.normal(0, 0.2, len(x_in))
    y_out = 1.2 + 8 * rng.beta(1.8, 1.8, len(x_out)) - 0.3 * (x_out - 3)
    ends = np.array([0.0, 10.0])
    own = np.polyval(np.polyfit(x_in, y_in, 1), ends)
    overall = np.polyval(np.polyfit(np.r_[x_in, x_out], np.r_[y_in, y_out], 1), ends)
    traces = [
        dots(x_out, y_out, OUTSIDE, "Other rows", 0.45),
        line(ends, overall, {"color": OVERALL, "width": 2.5, "dash": "dash"}),
        dots(x_in, y_in, SUBGROUP, "Rows that meet the rule", 0.85),
        line(ends, own, {"color": SUBGROUP, "width": 3}),
    ]
    labels = [
        ("<b>One line fits<br>the rows that<br>meet a rule</b>", own[1] - 0.3, SUBGROUP),
        ("<b>No line fits<br>all the rows</b>", overall[1], OVERALL),
        ("The other rows", 1.8, OUTSIDE),
    ]
    beside = {"xref": "paper", "xanchor": "left", "align": "left", "xshift": 6}
    bare: Spec = {"showticklabels": False, "showgrid": False, "fixedrange": True}
    bare |= {"showline": True, "linecolor": OUTSIDE}
    return figure(
        "No line fits every row, but one fits a part",
        "Each point is a row of a made-up table. The search finds a readable rule that picks out "
        "the blue rows, together with the line that fits them.",
        traces,
        340,
        xaxis=titled("What you know", range=[-0.2, 10], **bare),
        yaxis=titled("What you predict", range=[-0.6, 10.4], **bare),
        annotations=[note(text, 1, y, colour, **beside) for text, y, colour in labels],
        margin={"l": 8, "r": 128, "t": 8, "b": 8},
    )
