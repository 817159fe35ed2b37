"""What the app, the notebook and the report say about a result, beyond its headline.

Every sentence is plain text, and holds for a rule that was chosen for a difference as well as for
one that was chosen for a close fit. Nothing here imports Plotly.
"""

from clr.text.story.certainty import how_sure, on_equation, ranked_slopes, subgroup_size
from clr.text.story.comparison import on_comparison
from clr.text.story.cover import on_cover
from clr.text.story.planes import on_planes, on_weights
from clr.text.story.terms import on_terms, term_standing

__all__ = [
    "how_sure",
    "on_comparison",
    "on_cover",
    "on_equation",
    "on_planes",
    "on_terms",
    "on_weights",
    "ranked_slopes",
    "subgroup_size",
    "term_standing",
]
