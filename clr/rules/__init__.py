"""Conditions, terms and rules as data, and as the text that people type."""

# The most terms in a rule. It is here so that `clr --help` can read it without importing pandas.
MAX_RULE_TERMS = 64
