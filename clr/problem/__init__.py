"""What the solvers share: Boolean attributes, terms, the objective, and their proposals."""
