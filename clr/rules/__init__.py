"""Conditions, terms and rules as data, and as the text that people type."""
