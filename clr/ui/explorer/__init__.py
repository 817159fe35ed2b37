"""The notebook's explorer: `widget` keeps the state, `scenes` says what it looks like, and
`explorer.js` lays that out and reports clicks.
"""
