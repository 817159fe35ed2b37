"""Charts, wording, exports and the saved format."""
