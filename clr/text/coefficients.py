"""A finding's coefficients as a table, with how to read those that involve a logarithm."""

import pandas as pd

from clr.model.equation import reading
from clr.records.finding import Finding

SIDES = ("inside", "outside", "overall")


def coefficient_table(finding: Finding) -> pd.DataFrame:
    """Return the intercept and each slope: the model's, and the checked rows' on each side."""
    lines = []
    for used, each in zip(
        (finding.model.intercept, *finding.model.coef), finding.estimates, strict=True
    ):
        name = "(intercept)" if each.predictor is None else each.predictor
        line = {"predictor": name, "model": used, "determined": each.determined}
        for side in SIDES:
            found = getattr(each, side)
            line |= {side: found.value, f"{side}_low": found.low, f"{side}_high": found.high}
        lines.append(line)
    table = pd.DataFrame(lines).assign(rows=finding.evidence.source)
    readings = [reading(finding.model.design, *each) for each in enumerate(finding.model.coef)]
    return table.assign(reads_as=["", *readings]) if any(readings) else table
