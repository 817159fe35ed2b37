"""From each version of the format to the next."""

from typing import Any

from clr.export.saved import version1, version2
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


def to_version_3(old: version2.Document) -> dict[str, Any]:
    """Return values for version 3's schema, in which the question and the notes are data."""
    with at("analysis"):
        require(old.analysis.candidates, "there is no candidate")
    document = encode(old)
    analysis = document["analysis"]
    best = analysis["candidates"][0]
    analysis["spec"] = {
        "target": analysis["design"]["target"]["name"],
        "options": analysis["options"],
        "steps": [],
        "rule": best["rule"] if best["solver"] == "user" else None,
        "earlier": best["earlier"],
        "exploratory": best["exploratory"],
    }
    analysis["coded_notes"] = list(map(_note, analysis["notes"]))
    analysis["coded_warnings"] = list(map(_note, analysis["warnings"]))
    if (data := analysis["data"]) is not None:
        data["positions"] = list(range(old.analysis.rows_searched + old.analysis.rows_held_out))
        data["positions"] = data["positions"][: len(data["held_out"])]
    for finding in analysis["candidates"]:
        verdict = finding["verdict"]
        advice = [_note(verdict["advice"])] if verdict["advice"] else []
        advice += [{"code": "cure", "wording": " ", "action": cure} for cure in verdict["cures"]]
        finding["conclusion"] = verdict | {"wording": verdict["sentence"], "advice": advice}
        finding["is_difference"] = finding["objective"] == "difference"
        finding["coded_warnings"] = list(map(_note, finding["warnings"]))
        if comparison := finding["comparison"]:
            comparison["height_effect_size"] = comparison["height_worth"]
            for each in (comparison, *comparison["slopes"]):
                each["effect_size"] = each["worth"]
    return document | {"version": 3}


def _note(sentence: str) -> dict[str, Any]:
    return {"code": "unknown", "wording": sentence}
