"""From each version of the format to the next."""

from typing import Any

from clr.export.saved import version1
from clr.export.saved.values import at, encode, require

_UNKNOWN = {"value": None, "low": None, "high": None}


def to_version_2(old: version1.Document) -> dict[str, Any]:
    """Values for version 2's schema, which drops the keys it lacks and fills in its defaults.

    Durations and periods stay the text that they were saved as, which is what their rules match.
    """
    with at("analysis"):
        _check_what_falls_away(old.analysis)
    document = encode(old)
    analysis = document["analysis"]
    holdout, scaling = analysis["holdout"], analysis["scaling"]
    analysis["options"] |= holdout | {"holdout": holdout["share"]}
    analysis["design"] = {
        "target": {"name": scaling["target"]},
        "predictors": [{"name": name} for name in scaling["predictors"]],
    }
    for finding in analysis["candidates"]:
        finding["searched"] = _searched(finding, analysis["rows_searched"])
    return document | {"version": 2, "release": "0.1.0"}


def _check_what_falls_away(analysis: version1.Analysis) -> None:
    """Version 1 repeats what version 2 says once. If the copies differ, neither can be trusted."""
    target, predictors = analysis.scaling.target, analysis.scaling.predictors
    for place, finding in enumerate(analysis.candidates):
        models = {"model": finding.model, "overall": finding.overall}
        if finding.rounding is not None:
            models["rounding"] = finding.rounding.raw_model
        with at("candidates", place):
            for name, model in models.items():
                same = (model.target, model.predictors) == (target, predictors)
                require(same, "names other columns than the analysis", name)
            covered = sum(step.new_rows for step in finding.steps)
            require(finding.rows == covered, "steps and rows differ")


def _searched(finding: dict[str, Any], rows: int) -> dict[str, Any]:
    """Of the searched rows, version 1 kept only the coverage and the error."""
    if not finding["evidence"]["held_out"]:
        return finding["evidence"]
    unknown = {k: _UNKNOWN if isinstance(v, dict) else None for k, v in finding["evidence"].items()}
    known = {name: _UNKNOWN | {"value": finding[name]} for name in ("coverage", "error")}
    counts = {"rows": rows, "rows_inside": finding["rows"], "units_inside": 0}
    return unknown | known | counts | {"held_out": False}
