"""The solvers, which propose rules, and what they share."""
