"""A finding as HTML.

`markup`, `components` and `style.css` say how each part looks. The notebook's `display`, the
report's `document` and the app's pages only lay the parts out, and `clr.text` words them. Only
`document` imports Plotly, which is slow to load.
"""
