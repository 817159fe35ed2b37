"""A file that is not a sound saved analysis gets a message, never a traceback."""

import json
import pickle
import random
from functools import reduce
from operator import getitem

import pytest

import clr
from clr.api.exploring import loads
from clr.export import saved
from tests.fixtures.shops import explore_shops, shops
from tests.released.record import saved_file

TEXT = saved_file("both-solvers").read_text()
BEST = ("analysis", "candidates", 0)
REMOVED = object()


@pytest.fixture(scope="module", params=[1, 3], ids="version {}".format)
def text(request):
    return TEXT if request.param == 1 else saved.dumps(loads(TEXT), include_rows=True)


def changed(path, value, text=TEXT):
    document = json.loads(text)
    parent = reduce(getitem, path[:-1], document)
    if value is REMOVED:
        del parent[path[-1]]
    else:
        parent[path[-1]] = value
    return json.dumps(document)


@pytest.mark.parametrize(
    "content, message",
    [
        (b"", "is empty"),
        (b"a,b\n1,2\n", "not a saved analysis"),
        (b'{"cells": []}', "not a saved analysis"),
        (b"[" * 100_000, "not a saved analysis"),
        (pickle.dumps({"format": "clr-analysis"}), "not a saved analysis"),
        (TEXT[: len(TEXT) // 2], "cut short"),
        (changed(["version"], 4), "newer clr.*Update"),
        ('{"format": "clr-analysis", "version": 9, "release": "7.1"}', r"newer clr \(7.1\)"),
    ],
    ids=["empty", "csv", "other json", "nested", "pickle", "truncated", "newer", "named"],
)
def test_a_wrong_file_is_named_for_what_it_is(content, message):
    with pytest.raises(clr.ClrError, match=message):
        loads(content)


@pytest.mark.parametrize(
    "path, value, message",
    [
        ((*BEST, "model", "coef"), [1.0], r"candidates.0.model.coef: should have the shape \(2,\)"),
        ((*BEST, "model", "coef"), [1.0, None], "coef: should be finite"),
        ((*BEST, "model", "intercept"), "3", "intercept: should be a number"),
        ((*BEST, "exploratory"), "no", "should be true or false"),
        ((*BEST, "evidence"), REMOVED, "evidence: is missing"),
        ((*BEST, "rule", 0, 0, "op"), "like", "should be one of"),
        ((*BEST, "rule", 0), REMOVED, "steps and rule differ"),
        ((*BEST, "rule", 0, 0, "value"), {"date": "soon"}, "rule.0.0.value: not a possible value"),
        ((*BEST, "solver"), "\ud800", "broken text"),
        ((*BEST, "score"), 2**1024, "score: is too large"),
        (("analysis", "data", "columns", 1, "values", 2), "x", "1.values.2: should be a whole"),
        ((*BEST, "term_table"), -1, "names no term table"),
        (("analysis", "candidates"), [], "no candidate"),
        (("analysis", "data", "columns", 0, "values", 0), REMOVED, "should have 160 values"),
        (("analysis", "data", "columns", 1, "values"), [1] * 160, "other rows than the rules"),
    ],
)
def test_damage_is_located(path, value, message, text):
    with pytest.raises(clr.ClrError, match=f"damaged.*{message}"):
        loads(changed(path, value, text))


@pytest.mark.parametrize(
    "path, value, message",
    [
        ((*BEST, "model", "predictors"), ["staff", "area"], "0.model: names other columns"),
        ((*BEST, "rows"), 1, "candidates.0: steps and rows differ"),
        (("analysis", "holdout", "share"), "half", "holdout.share: should be a number"),
    ],
)
def test_so_is_damage_to_what_only_version_1_has(path, value, message):
    with pytest.raises(clr.ClrError, match=f"damaged.*{message}"):
        loads(changed(path, value))


@pytest.mark.parametrize(
    "path, value, message",
    [
        (("analysis",), REMOVED, "analysis: is missing"),
        (("analysis", "options"), [], "analysis.options: should be an object"),
        (("analysis", "notes"), [1], "analysis.notes.0: should be text"),
        ((*BEST, "verdict", "kind"), "odd", "verdict.kind: should be one of"),
        ((*BEST, "verdict", "cures", 0, "rows"), REMOVED, "cures.0.rows: is missing"),
        ((*BEST, "comparison", "slopes", 0, "worth"), "x", "slopes.0.worth: should be a number"),
        ((*BEST, "earlier"), REMOVED, "candidates.0.earlier: is missing"),
    ],
)
def test_so_is_damage_to_what_version_3_moved_or_renamed(path, value, message):
    with pytest.raises(clr.ClrError, match=f"damaged.*{message}"):
        loads(changed(path, value, saved_file("curve").read_text()))


def test_so_is_an_option_out_of_range(text):
    spec = ("spec",) if "spec" in json.loads(text)["analysis"] else ()
    with pytest.raises(clr.ClrError, match=r"damaged.*min_coverage"):
        loads(changed(("analysis", *spec, "options", "min_coverage"), 7, text))


def advice(**action):
    return [{"code": "add_predictors", "wording": "Add it.", "action": action}]


NOTES, STEPS = ("analysis", "coded_notes"), ("analysis", "spec", "steps")
TERMS = len(json.loads(TEXT)["term_tables"][0]["terms"])
ADVICE = (*BEST, "conclusion", "advice")


@pytest.mark.parametrize(
    "path, value, message",
    [
        (NOTES, [{"code": "new", "wording": ""}], "coded_notes.0.wording: is empty"),
        (NOTES, [{"code": "weighted", "wording": ""}], "coded_notes.0.wording: is empty"),
        ((*NOTES, 0, "figures"), {"rows": [{}]}, "figures: should hold only"),
        ((*NOTES, 0, "figures"), [1], "figures: should be an object"),
        ((*NOTES, 0, "columns"), [1], "columns.0: should be text"),
        (STEPS, [{"kind": "run"}], "steps.*no kind of step"),
        (STEPS, [{"kind": "gap_codes", "column": "a", "codes": [10**400]}], "steps.*cannot have"),
        (STEPS, [{"kind": "set_aside", "rows": [-1]}], "steps.*cannot have"),
        (STEPS, [3], "steps.0: should be an object"),
        (ADVICE, advice(predictors=["area"]), "advice.0.action: adds no predictor"),
        (ADVICE, advice(rows=[160]), "advice.0.action: names a row that is not there"),
        (ADVICE, advice(objective="best"), "objective: should be one of"),
        ((*BEST, "conclusion", "wording"), "", "conclusion.wording: is empty"),
        ((*BEST, "core"), [], "core: has no term"),
        (("term_tables", 0, "terms"), [[]] * TERMS, "term_table: lacks a term of the rule"),
        (("term_tables", 0, "total_rows"), 10**400, "impossible number of rows"),
        (("analysis", "scaling", "mean", 0), 1e308, "does not fit the scaling"),
        ((*BEST, "is_difference"), True, "is_difference and objective differ"),
        (("analysis", "data", "positions", 0), -1, "positions should count from 0"),
    ],
)
def test_so_is_damage_to_the_latest_version(path, value, message):
    with pytest.raises(clr.ClrError, match=f"damaged.*{message}"):
        loads(changed(path, value, saved.dumps(loads(TEXT), include_rows=True)))


def test_a_note_with_a_new_code_or_other_figures_is_shown_by_its_wording():
    notes = [{"code": code, "wording": code, "figures": {"x": 1}} for code in ("new", "weighted")]
    analysis = loads(changed(NOTES, notes, saved.dumps(loads(TEXT))))
    assert loads(saved.dumps(analysis)).notes == ("new", "weighted")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_tidied_in_an_editor_still_opens(encoding):
    def as_javascript_would(text):
        return int(float(text)) if float(text).is_integer() else float(text)

    document = json.loads(TEXT, parse_float=as_javascript_would)
    tidied = json.dumps(document, indent=1, sort_keys=True, ensure_ascii=False).encode(encoding)
    assert str(loads(tidied)) == str(loads(TEXT))


def test_random_damage_is_refused_or_harmless(text):
    rng, document, refused = random.Random(0), json.loads(text), 0
    for _ in range(200):
        path, node = [], document
        while node and isinstance(node, dict | list) and (len(path) < 2 or rng.random() < 0.85):
            keys = list(node) if isinstance(node, dict) else range(len(node))
            path.append("analysis" if node is document and rng.random() < 0.8 else rng.choice(keys))
            node = node[path[-1]]
        value = rng.choice([REMOVED, None, True, -1, 0, 10**400, 0.5, "x", [], [[1], 2], {}])
        try:
            analysis = loads(changed(path, value, text))
        except clr.ClrError:
            refused += 1
            continue
        assert str(analysis) and len(analysis.table()) and len(analysis.best.coefficients()) == 3
        assert len(analysis.best.terms()) and len(analysis.best.cover())
    assert refused > 100


@pytest.mark.parametrize(
    "path, value, message",
    [
        (("design", "predictors", 0, "durations"), ["nowhere"], "design: names other times"),
        (("data", "columns", 4, "values", 0), "202424-01-01", "a year that no zone knows"),
    ],
)
def test_so_is_damage_to_times(path, value, message):
    table = shops(80).assign(opened=lambda t: t.opened.dt.tz_localize("Europe/Berlin"))
    analysis = explore_shops(table, predictors=["opened"], rule="area > 40")
    with pytest.raises(clr.ClrError, match=f"damaged.*{message}"):
        loads(changed(("analysis", *path), value, saved.dumps(analysis, include_rows=True)))
