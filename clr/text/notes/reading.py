"""The sentences of the notes on how a file was read."""
