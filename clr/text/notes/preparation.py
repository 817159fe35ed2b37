"""The sentences of the notes on the rows and columns that a run used, and the warnings about a table."""
