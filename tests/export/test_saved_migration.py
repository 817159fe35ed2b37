"""Files of earlier versions get what they lack: above all, the codes of their sentences."""

import json

import numpy as np
import pandas as pd
import pytest

import clr
from clr.api.exploring import loads
from clr.data.steps import GapCodes
from clr.notes import Action, note
from tests.released import record
from tests.released.record import saved_file, stores

NO_CHANGE = {"label": "", "target": None, "predictors": None, "objective": None, "rows": []}


def with_sentences(*notes, warnings=(), rename="kg", **verdict):
    """Return a file of version 2, whose predictor is kg, opened with other sentences in it."""
    text = saved_file("curve").read_text().replace('"kg"', json.dumps(rename))
    analysis = (document := json.loads(text))["analysis"]
    analysis["notes"], analysis["warnings"] = notes, warnings
    analysis["candidates"][0]["verdict"] |= verdict
    return loads(json.dumps(document))


@pytest.mark.parametrize("name", [name for r in record.RELEASES.values() for name in r.names])
def test_every_sentence_of_a_released_file_gets_a_code(name):
    analysis = clr.load(saved_file(name))
    own = [n for f in analysis.candidates for n in f.coded_warnings + f.conclusion.advice]
    assert "unknown" not in {
        n.code for n in (*analysis.coded_notes, *analysis.coded_warnings, *own)
    }


@pytest.mark.parametrize(
    "sentence, code, columns",
    [
        ("Something that no release wrote.", "unknown", ()),
        (
            "Not used, as identifiers: 'a, b', \"it's\" and 2 more. Name a column to use it "
            "anyway.",
            "identifiers_left_out",
            ("a, b", "it's"),
        ),
        (
            "In the sample: Left out 9 of 1,500 rows for a missing or infinite value in: "
            "salt and pepper (1,003), price (2) and 3 more.",
            "rows_with_gaps",
            ("salt and pepper", "price"),
        ),
        (
            "log(salt and pepper) has no value in 1 row (index 4), since salt and pepper is 0: "
            "left out. To keep them, use log1p(salt and pepper).",
            "expression_undefined",
            ("salt and pepper",),
        ),
        (
            "Fits and errors are weighted by n. That leaves out 2 rows of weight 0.",
            "weighted",
            ("n",),
        ),
        (
            "max_error=3 was looser than need be, so the relaxation used 1.052 in its place.",
            "sos_changed_bound",
            (),
        ),
        (
            "No close fit could be sought. 4 of 4 terms broke the regularity bounds (C = 1).",
            "no_close_fit_sought",
            (),
        ),
    ],
)
def test_a_sentence_gives_its_code_and_columns_and_is_kept(sentence, code, columns):
    analysis = with_sentences(sentence, rename="salt and pepper")
    assert [(each.code, each.columns) for each in analysis.coded_notes] == [(code, columns)]
    assert analysis.notes == (sentence,)


def test_a_rule_that_both_solvers_found_is_known_as_such():
    analysis = clr.load(saved_file("both-solvers"))
    assert note("found_by_both", rule=str(analysis.best.rule)) in analysis.coded_notes


def test_a_warning_of_leakage_gets_its_action():
    warnings = clr.load(saved_file("leak-unchecked")).coded_warnings
    assert note("leakage", "count", action=Action(leave_out=("count",))) in warnings


def test_advice_in_three_parts_becomes_three_notes_and_reads_as_before():
    advice = (
        "If count merely restates price, search again without it. If not: add kg^2 to the "
        "predictors, so that one line can follow the bend. The lowest error often lies where "
        "little happens. Look instead for where the relationship is different."
    )
    cures = [
        NO_CHANGE | {"label": "Add kg^2 to the line", "predictors": ["kg", "kg^2"]},
        NO_CHANGE | {"label": "Look for a different relationship", "objective": "difference"},
    ]
    best = with_sentences(advice=advice, cures=cures).best
    assert best.conclusion.advice == (
        note("leave_out_leaks", "count", action=Action(leave_out=("count",))),
        note("add_transform", "kg", action=Action(predictors=("kg", "kg^2"))),
        note("look_for_a_difference", action=Action(objective="difference")),
    )
    assert best.verdict.advice == advice
    assert [each.label for each in best.verdict.cures] == [each["label"] for each in cures]


def test_a_cure_without_its_advice_is_damage():
    with pytest.raises(clr.ClrError, match=r"damaged.*verdict: has a cure without"):
        with_sentences(advice="", cures=[NO_CHANGE | {"target": "log(price)"}])


@pytest.mark.filterwarnings("ignore::clr.ReadingWarning")
def test_the_apps_note_on_codes_for_gaps_becomes_steps_that_exports_apply():
    analysis = with_sentences("Taken for missing values: -999 in kg, 1e+16 in a, b, -99.9 in kg.")
    assert analysis.setup.steps == (GapCodes("kg", (-999.0, -99.9)), GapCodes("a, b", (1e16,)))
    exec(analysis.to_pandas_code(), code := {})
    table = pd.DataFrame({"kg": [-999, 3.0]})
    assert code["predict"](table).isna().tolist() == [True, False]


def test_the_rows_of_an_old_file_are_numbered_as_they_were_saved():
    data = clr.load(saved_file("faults-rows")).data
    assert data.positions.tolist() == list(range(len(data.table)))


def test_version_1_gives_what_it_knew_of_the_searched_rows():
    analysis = clr.load(saved_file("search"))
    best, searched = analysis.best, analysis.best.searched
    assert (searched.held_out, searched.rows) == (False, analysis.rows_searched)
    assert searched.rows_inside == best.rows and np.isnan(searched.r2.value)
    assert [searched.coverage.value, searched.error.value] == pytest.approx(
        [best.coverage, best.error]
    )


def test_durations_and_periods_of_version_1_stay_text():
    for name, column in (("durations-rows", "wait"), ("periods-rows", "month")):
        assert clr.load(saved_file(name)).rows()[column].tolist() == [*map(str, stores()[column])]


def test_a_version_1_file_knows_its_split():
    whole, without = (clr.load(saved_file(f"next-subgroup{end}")) for end in ("-rows", ""))
    assert whole.setup.split_id == whole.data.identity(whole.setup.design)
    assert len(whole.rows(without.best)) == whole.rows_searched + whole.rows_held_out
    with pytest.raises(clr.ClrError, match="other held-out rows"):
        whole.rows(clr.load(saved_file("search")).best)
