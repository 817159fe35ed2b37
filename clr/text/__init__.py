"""Every sentence about a result, as plain text that is made from the records.

headline: a finding in two sentences, built from the `phrases` for rules and slopes.
effect: the answer for a whole table, which opens with one column's effect in all rows.
verdict: what kind of finding it is, with the advice and its cures.
certainty: how far it can be trusted, and the warnings beside it.
summary: all of those together, as a terminal prints them.
story: the sentences that lead the views of planes, terms, the cover and a comparison.
captions: the captions of tables, and what the report says about its run.
coefficients, labels: the table of coefficients, and the names of figures and solvers.
naming: a result under the labels that were given for its columns.
notes: the sentence of every `Note`.

A chart keeps its own title, axis labels and line on how to read it.
"""
