"""The one way from a table and a `Spec` to an analysis, and the questions that can follow it.

`run.run` is what `explore`, the estimator, the command, the app and the explorer all call.
"""
