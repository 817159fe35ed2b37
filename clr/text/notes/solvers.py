"""The sentences of the solvers' notes on how they worked."""
