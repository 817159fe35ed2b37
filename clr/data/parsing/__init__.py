"""Parsers from the text of cells to values, shared by the reader and the steps of preparation."""
