"""The sentences of the notes on predictions for new rows."""
