"""The notebook's explorer.

`widget` keeps its state, `scenes` builds its HTML and charts, `form` is the form for searching
again, and `explorer.js` lays all that out and reports clicks.
"""
