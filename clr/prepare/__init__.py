"""From a table and a `Spec` to the rows that an analysis works on."""
