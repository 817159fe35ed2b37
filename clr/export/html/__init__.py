"""A finding as HTML. `markup`, `components` and `style.css` say how each part looks, and the
notebook's `display`, the report's `document` and the app's pages only lay the parts out.

Only `document` imports Plotly, which is slow to load.
"""
