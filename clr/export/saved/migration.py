"""The conversion of a saved analysis from each version of the format to the next.

A step changes the document's plain values in place. It first decodes just the keys that it reads,
so that damage to them is found and located. The rest is left to `schema`, which also drops the keys
that are no longer used.
"""

import re
from ast import literal_eval
from contextlib import suppress
from dataclasses import dataclass
from string import Formatter
from typing import Any, TypeVar

from msgspec import Struct

from clr.export.saved import schema
from clr.export.saved.values import Damage, Number, at, decode, encode, require

T = TypeVar("T")

_UNKNOWN = {"value": None, "low": None, "high": None}

# Versions 1 and 2 hold notes only as sentences. These are the beginnings of all that a release
# wrote, so they never change. "|" separates two wordings of one note. The fields stand for:
#   {}        any text                   {quoted}    text in which the columns stand in quotes
#   {names}   a list of columns          {variable}  text that names the target or a predictor
#   {rule}    a figure of that name
_SENTENCES = {
    # On the rows and columns of a run
    "identifiers_left_out": "Not used, as identifiers: {quoted}. Name a column",
    "codes_left_out": "Not used as predictors, since their numbers {quoted}. Name a column",
    "gappy_columns_left_out": "Not used as predictors, for their many {quoted}. Name a column",
    "unreadable_columns_left_out": "Not used, as neither numbers, text nor dates: {quoted}",
    "predictors_dropped": "The line keeps the {} Left out: {names}",
    "levels_pooled": "Levels of {names} with under {} share one coefficient",
    "rows_filtered": "Only the rows {} take part, which leaves out",
    "weighted": "Fits and errors are weighted by {names}. That leaves"
    "|Fits and errors are weighted by {names}",
    "rows_with_gaps": "{}Left out {} for a missing or infinite value in: {names}",
    "expression_undefined": "{variable} has no value in {}: left out. To keep them",
    "gap_codes_applied": "Taken for missing values: ",
    "rows_set_aside": "This run leaves out {} set aside after an earlier one",
    "rows_absent": "{} rows were set aside, or left out of an earlier search.",
    "searched_before": "These rows were searched before",
    "overall_means_the_rest": "“Overall” and “all rows” here mean",
    "chosen_on_a_sample": "Rules were chosen on a sample of",
    "rows_take_no_part": "Of {} take no part: they lack",
    "only_the_saved_sample": "These figures come from the saved sample",
    "cross_validation_failed": "Cross-validation was left out",
    # On a table
    "suspected_gap_codes": "{quoted}, far from its other values.",
    "rows_share_an_identifier": "Several rows share each value of {quoted}. If they come from",
    "constant_predictor": "The predictor {variable} has one value in all searched rows",
    "predictor_is_no_measurement": "The predictor {variable} looks like a",
    "far_value": "One row, where {variable}, lies so far from the others",
    "binary_target": "{variable} is only ever 0 or 1",
    "skewed_target": "{variable} has a long tail of large values",
    "row_far_off_the_line": "One searched row, where {} of the overall line's squared error",
    "leakage": "The column {quoted} all but gives ",
    "joint_leakage": "Together the predictors give ",
    # From the solvers
    "search_sampled": "The search compared rules on a sample",
    "search_screened_columns": "The search tried only the",
    "search_listed_narrow_terms": "Terms of more than",
    "search_out_of_time": "The search stopped at the time limit",
    "sos_gave_no_candidate": "The SoS solver gave no candidate",
    "sos_listed_some_terms": "The SoS solver could not list every term",
    "sos_sampled": "The SoS solver compared and checked terms on a sample",
    "sos_shortlisted": "The SoS relaxation was solved on a shortlist",
    "sos_bounds_error_only": "The objective {} guided the shortlist",
    "sos_chose_bound": "The SoS solver's bound on each term's error",
    "sos_changed_bound": "The error bound of {}, so the relaxation|max_error={}, so the relaxation",
    "sos_raised_level": "Level 1 of the relaxation was uninformative, so",
    "sos_uninformative": "Level {} of the relaxation was uninformative: no model",
    "sos_stopped_early": "The SoS solver's relaxation was stopped after",
    "sos_out_of_time": "The time limit was reached, so the SoS solver",
    "found_by_both": "Both solvers found the subgroup where {rule}. It is listed once.",
    "differences_sampled": "Differences were sought in a sample",
    "coverage_raised": "Rules must cover at least",
    "no_difference_sought": "No difference could be sought",
    "no_close_fit_sought": "No close fit could be sought",
    "irregular_terms": "{} terms broke the regularity bounds",
    # On a finding
    "unknown_level_in_rule": "No row has {} for {names}. Check its spelling",
    "term_adds_no_row": "The term {} adds no searched row",
    "levels_absent_from_subgroup": "No searched row of this subgroup has {variable} = ",
    "slope_rests_on_few_rows": "The slope of {variable} rests on ",
    "few_rows_carry_the_fit": "A few rows carry this fit",
    "line_tells_terms_apart": "This line mostly tells the rule's terms apart",
    "term_has_its_own_line": "The rule's terms do not share one line",
    "two_rows_dominate_the_error": "Two held-out rows, where",
    "worse_than_overall_line": "On the held-out rows in this subgroup, its own line does worse",
    "rule_applies_less_often": "The rule covers {} of the held-out rows, against",
    "term_not_checked": "No held-out row has",
    # Advice
    "try_other_columns": "Try other columns",
    "check_on_more_rows": "Ask for a larger coverage",
    "compare_on_more_rows": "Add rows, or drop predictors",
    "hold_rows_out": "Hold some rows out",
    "look_for_a_difference": "The lowest error often lies where little happens.",
    "leave_out_leaks": "If {names} merely restate",
    "add_predictors": "Add {names} to the predictors, and one line",
    "read_as_categories": "Have {names} read as categories",
    "add_transform": "Add {variable} to the predictors, so that",
    "drop_collinear_predictors": "Drop the predictors that follow from others",
    "no_transform_follows": "No usual transform follows the bend in {variable}. Fit its ranges",
    "censored_target": "A straight line cannot follow",
    "predict_logarithm": "Predict {}, on which effects that multiply",
    "try_another_scale": "Another scale for",
    "filter_far_rows": "Find the far-out rows",
    "set_far_rows_aside": "Look at the {}far-out row",
}
_QUOTED = re.compile(r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\"""")
_GAP_CODE = re.compile(r"(?:^Taken for missing values:|,) (-?\d+(?:\.\d+)?(?:e[-+]\d+)?) in ")


class _Names1(Struct):
    """The columns of a scaling or a model, which version 1 repeats in each."""

    target: str
    predictors: tuple[str, ...]


class _Holdout1(Struct):
    share: float
    group_by: str | None
    time_by: str | None


class _Rounding1(Struct):
    raw_model: _Names1


class _Finding1(Struct):
    model: _Names1
    overall: _Names1
    rounding: _Rounding1 | None
    rows: int
    coverage: Number
    error: Number
    steps: tuple[schema.Step, ...]
    evidence: schema.Evidence


class _Analysis1(Struct):
    options: dict[str, Any]
    holdout: _Holdout1
    scaling: _Names1
    rows_searched: int
    candidates: tuple[_Finding1, ...]


def to_version_2(document: dict[str, Any]) -> None:
    """Convert a document of version 1.

    Durations and periods stay the text that they were saved as, which is what their rules match.
    """
    old, analysis = _analysis_of(document, _Analysis1), document["analysis"]
    analysis["options"] |= encode(old.holdout) | {"holdout": old.holdout.share}
    analysis["design"] = {
        "target": {"name": old.scaling.target},
        "predictors": [{"name": name} for name in old.scaling.predictors],
    }
    for place, finding in enumerate(old.candidates):
        with at("analysis", "candidates", place):
            _check_repeated_fields(finding, old.scaling)
        analysis["candidates"][place]["searched"] = _searched(finding, old.rows_searched)
    document["release"] = "0.1.0"


def _analysis_of(document: dict[str, Any], keys: type[T]) -> T:
    require("analysis" in document, "is missing", "analysis")
    with at("analysis"):
        return decode(document["analysis"], keys)


def _check_repeated_fields(finding: _Finding1, names: _Names1) -> None:
    """Check that version 1's copies of a fact agree, since version 2 keeps only one of them."""
    models = {"model": finding.model, "overall": finding.overall}
    if finding.rounding is not None:
        models["rounding"] = finding.rounding.raw_model
    for name, model in models.items():
        require(model == names, "names other columns than the analysis", name)
    require(finding.rows == sum(step.new_rows for step in finding.steps), "steps and rows differ")


def _searched(finding: _Finding1, rows: int) -> dict[str, Any]:
    """Return the evidence on the searched rows, of which version 1 kept the coverage and error."""
    evidence = encode(finding.evidence)
    if not finding.evidence.held_out:
        return evidence
    unknown = {k: _UNKNOWN if isinstance(v, dict) else None for k, v in evidence.items()}
    known = {name: _UNKNOWN | {"value": getattr(finding, name)} for name in ("coverage", "error")}
    counts = {"rows": rows, "rows_inside": finding.rows, "units_inside": 0}
    return unknown | known | counts | {"held_out": False}


class _Cure2(Struct):
    label: str
    target: str | None
    predictors: tuple[str, ...] | None
    objective: schema.Objective | None
    rows: tuple[int, ...]


class _Verdict2(Struct):
    kind: schema.Kind
    sentence: str
    advice: str
    reason: schema.Reason | None = None
    cures: tuple[_Cure2, ...] = ()


class _Slope2(Struct):
    worth: Number


class _Comparison2(Struct):
    slopes: tuple[_Slope2, ...]
    height_worth: Number
    worth: Number


class _Finding2(Struct):
    solver: str
    rule: schema.Rule
    objective: str
    exploratory: bool
    earlier: tuple[schema.Rule, ...]
    verdict: _Verdict2
    warnings: tuple[str, ...]
    comparison: _Comparison2 | None = None


class _Rows2(Struct):
    held_out: list[Any]


class _Analysis2(Struct):
    options: schema.Options
    design: schema.Design
    columns: tuple[schema.ColumnInfo, ...]
    candidates: tuple[_Finding2, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    data: _Rows2 | None


def to_version_3(document: dict[str, Any]) -> None:
    """Convert a document of version 2. In version 3 the question and the notes are data."""
    old, analysis = _analysis_of(document, _Analysis2), document["analysis"]
    require(old.candidates, "there is no candidate", "analysis")
    reader, best = _NoteReader(old), old.candidates[0]
    notes = analysis["coded_notes"] = list(map(reader.note, old.notes))
    warnings = analysis["coded_warnings"] = list(map(reader.note, old.warnings))
    leaks = [name for each in warnings if each["code"] == "leakage" for name in each["columns"]]
    analysis["spec"] = {
        "target": old.design.target.name,
        "options": analysis["options"],
        "steps": _gap_steps(notes),
        "rule": best.rule if best.solver == "user" else None,
        "earlier": best.earlier,
        "exploratory": best.exploratory,
    }
    if old.data is not None:
        analysis["data"]["positions"] = list(range(len(old.data.held_out)))
    for place, finding in enumerate(analysis["candidates"]):
        verdict = encode(old.candidates[place].verdict)
        with at("analysis", "candidates", place, "verdict"):
            advice = reader.advice(verdict["advice"], verdict["cures"], leaks)
        finding["conclusion"] = verdict | {"wording": verdict["sentence"], "advice": advice}
        finding["is_difference"] = finding["objective"] == "difference"
        finding["coded_warnings"] = list(map(reader.note, finding["warnings"]))
        if comparison := finding.get("comparison"):
            comparison["height_effect_size"] = comparison["height_worth"]
            for each in (comparison, *comparison["slopes"]):
                each["effect_size"] = each["worth"]


def _gap_steps(notes: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return the steps for the codes for gaps, which the app recorded only in a note."""
    codes: dict[str, list[float]] = {}
    for each in (each for each in notes if each["code"] == "gap_codes_applied"):
        for column, code in zip(each["columns"], each["figures"]["codes"], strict=True):
            codes.setdefault(column, []).append(code)
    return [{"kind": "gap_codes", "column": name, "codes": own} for name, own in codes.items()]


@dataclass(frozen=True)
class _NoteReader:
    """Turns the sentences of one analysis into notes of version 3."""

    analysis: _Analysis2

    def note(self, sentence: str) -> dict[str, Any]:
        """Return a sentence's note, with its columns and the figures and action that are used."""
        code, fields = _recognised(sentence)
        columns = _quoted_names(fields.pop("quoted", "")) + self._listed(fields.pop("names", ""))
        columns += self._variable_columns(fields.pop("variable", ""))
        note: dict[str, Any] = {"code": code, "wording": sentence, "figures": fields}
        if code == "leakage":
            note["action"] = {"leave_out": columns}
        elif code == "skewed_target":
            note["action"] = {"target": f"log({self.analysis.design.target.name})"}
        elif code == "gap_codes_applied":
            pieces = _GAP_CODE.split(sentence.removesuffix("."))
            columns, note["figures"] = pieces[2::2], {"codes": list(map(float, pieces[1::2]))}
        return note | {"columns": columns}

    def advice(self, text: str, cures: list[Any], leaks: list[str]) -> list[dict[str, Any]]:
        """Return a paragraph of advice as notes, which have its cures as their actions.

        It has up to three parts: on leakage, on the finding, and on looking for a difference.
        """
        on_leakage, on_difference = "", _SENTENCES["look_for_a_difference"]
        if _recognised(text)[0] == "leave_out_leaks":
            on_leakage, _, text = text.partition(" If not: ")
            text = text[:1].upper() + text[1:]
        main, *last = text.partition(on_difference)
        first, middle, final = (
            self.note(part) if part else None for part in (on_leakage, main.strip(), "".join(last))
        )
        if first:
            first["columns"] = leaks or first["columns"]  # the sentence lists only a few
            first["action"] = {"leave_out": first["columns"]}
        for cure in cures:
            if (advised := final if cure["objective"] else middle) is None:
                raise Damage("has a cure without its advice")
            advised["action"] = cure
        return [each for each in (first, middle, final) if each]

    @property
    def _variables(self) -> dict[str, tuple[str, ...]]:
        design = self.analysis.design
        return {v.name: v.inputs or (v.name,) for v in (design.target, *design.predictors)}

    def _listed(self, text: str) -> list[str]:
        """Return the names in a list such as "a (3), b (1) and 2 more"."""
        # A name that is known may itself hold a comma or an "and".
        known = _any_of([*self._variables, *(each.name for each in self.analysis.columns)])
        names = re.findall(rf"(?s)({known}|.+?)(?: \([\d,]+\))?(?:, | and |\Z)", text)
        return [name for name in names if not re.fullmatch(r"[\d,]+ more", name)]

    def _variable_columns(self, text: str) -> list[str]:
        """Return the columns of the first variable that is named in a label or an expression."""
        text = " ".join(_quoted_names(text)) if text[:1] in ("'", '"') else text
        found = re.search(rf"(?<!\w)(?:{_any_of([*self._variables])})(?!\w)", text)
        return list(self._variables[found[0]]) if found and text else []


def _recognised(sentence: str) -> tuple[str, dict[str, str]]:
    """Return a sentence's code and the text of its named fields. The code may be "unknown"."""
    for code, beginnings in _SENTENCES.items():
        for beginning in beginnings.split("|"):
            if (fields := _fields(beginning, sentence)) is not None:
                return code, {name: text for name, text in fields.items() if name}
    return "unknown", {}


def _fields(beginning: str, sentence: str) -> dict[str, str] | None:
    """Return the text of each field, or None if the sentence does not begin like this."""
    fields: dict[str, str] = {}
    open_field, rest = None, sentence
    for words, field, _, _ in Formatter().parse(beginning):
        if words:
            before, found, rest = rest.partition(words)
            if not found or (before and open_field is None):
                return None
            fields[open_field or ""] = before
        open_field = field
    return fields | {open_field or "": rest.removesuffix(".")}


def _quoted_names(text: str) -> list[str]:
    names = []
    for each in _QUOTED.findall(text):
        with suppress(SyntaxError, ValueError):
            names.append(literal_eval(each))
    return names


def _any_of(names: list[str]) -> str:
    """Return a regular expression for any of the names, which prefers the longest."""
    return "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
