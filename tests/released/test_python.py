"""Programs written from the releases' python.md, charts.md and files.md still run."""

import copy
import pickle

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

import clr
from tests.released import record

PREDICTORS = ["area", "staff"]
NORTH = 'region == "north"'
PREDICTED = {"rule_applies", "term", "prediction", "low", "high", "out_of_range"}
SOLVER_OPTIONS = {
    "predictors": PREDICTORS,
    "attributes": ["region", "open_late", clr.Condition("staff", ">", 3)],
    "terms": [NORTH, clr.Term([clr.Condition("open_late", "==", True)]), "staff > 3"],
    "min_coverage": 0.25,
    "term_width": 2,
    "max_terms": 2,
    "solver": "both",
    "objective": "error",
    "max_error": None,
    "sos_level": 1,
    "polish": True,
    "regularity": {"C": 1000},
    "time_limit": None,
    "random_state": 0,
    "progress": False,
}


@pytest.fixture(scope="module")
def table():
    return record.stores(200).drop(columns=["wait", "month", "quarter"])


@pytest.fixture(scope="module")
def analysis(table):
    options = {"attributes": ["region", "open_late"], "term_width": 2, "cross_validate": False}
    return clr.explore(table, target="sales", predictors=PREDICTORS, **options)


@pytest.fixture(scope="module")
def sos(table):
    return clr.explore(table, "sales", cross_validate=False, **SOLVER_OPTIONS | {"solver": "sos"})


@pytest.mark.parametrize("name", ["concrete", "penguins", "cars", "bikes", "generated"])
def test_the_samples_are_there(name):
    assert len(clr.load_sample(name)) > 300


def test_explore_takes_its_options(table):
    stages = []
    options = SOLVER_OPTIONS | {"progress": lambda stage, fraction: stages.append(fraction)}
    found = clr.explore(table, "sales", holdout=0.4, cross_validate=True, **options)
    assert (found.rows_given, found.rows_searched, found.rows_held_out) == (200, 120, 80)
    assert found.cross_validation.error.value > 0 and stages and found.relaxation.level == 1
    assert {each.solver for each in found.candidates} <= {"search", "sos"}


def test_rows_are_held_out_as_asked(table):
    def rows(**options):
        return clr.explore(table, "sales", predictors=PREDICTORS, rule=NORTH, **options).rows()

    assert rows(group_by="staff").groupby("staff")["held_out"].nunique().max() == 1
    dates = rows(time_by="opened").groupby("held_out")["opened"]
    assert dates.max()[False] <= dates.min()[True]
    assert not rows(holdout=0)["held_out"].any()


def test_a_bad_request_is_a_value_error(table):
    assert issubclass(clr.ClrError, ValueError)
    for options in ({"target": "sails"}, {"target": "sales", "min_coverage": 7}):
        with pytest.raises(clr.ClrError):
            clr.explore(table, **options)


def test_members_and_table_columns_remain(analysis):
    found = record.describe(analysis, record.new_rows())
    released = record.expected("search")["analysis"]
    assert found.keys() >= released.keys() and analysis.best is analysis.candidates[0]
    assert found["table"].keys() >= released["table"].keys()
    for name in ("figures", "coefficients", "cover", "terms", "predictions"):
        assert found["candidates"][0][name].keys() >= released["candidates"][0][name].keys()
    assert set(analysis.best.figures().index) >= set(record.FIGURES)
    assert str(analysis.best.model) in str(analysis.summary())


def test_the_old_names_are_figures_of_the_searched_rows(analysis):
    best, rows = analysis.best, analysis.rows(analysis.best)
    assert isinstance(analysis, clr.Analysis)
    assert isinstance(best, clr.Finding) and isinstance(best, clr.Candidate)
    inside = rows[rows["rule_applies"]]
    errors = ((inside["sales"] - inside["prediction"]) ** 2).groupby(inside["held_out"])
    assert best.rows == errors.size()[False]
    assert best.coverage == pytest.approx(best.rows / analysis.rows_searched)
    assert best.error == pytest.approx(errors.mean()[False] ** 0.5)
    assert best.evidence.error.value == pytest.approx(errors.mean()[True] ** 0.5)
    line = analysis.table().iloc[0]
    assert (line["error"], line["searched_error"]) == (best.evidence.error.value, best.error)
    assert best.confirmed and not best.exploratory and best.verdict.kind == "own"


def test_a_finding_predicts(analysis, table):
    best = analysis.best
    own = best.model.intercept + table[list(best.model.predictors)].to_numpy() @ best.model.coef
    np.testing.assert_allclose(best.model.predict(table), own)
    both = np.where(best.covers(table), own, best.overall.predict(table))
    np.testing.assert_allclose(best.predict(table), both)
    assert set(best.predictions(table)) >= PREDICTED
    assert best.projection.shape == best.steps[0].projection.shape == (4, 4)
    assert len(best.spectrum) == 4 and best.steps[0].covariance.shape == (3, 3)


def test_the_sos_solver_leaves_its_records(sos, table):
    relaxation, rounding = sos.relaxation, sos.best.rounding
    assert relaxation.level == 1 and relaxation.status and len(relaxation.terms)
    assert relaxation.iterations >= 0 and relaxation.seconds >= 0 and rounding.weight > 0
    assert len(rounding.raw_model.predict(table)) == len(rounding.raw_rule.covers(table))
    assert isinstance(clr.charts.weights(sos), go.Figure)


def test_follow_ups(analysis, table):
    own = analysis.check(NORTH)
    assert own.solver == "user" and own.exploratory and not own.confirmed
    frontier = analysis.frontier([0.3, 0.6], progress=False)
    assert len(frontier.table()) == len(frontier.candidates) > 0
    assert {"rule", "coverage", "error"} <= set(frontier.table())
    stability = analysis.stability(analysis.best, runs=2, progress=False)
    assert len(stability.agreement) == 2 and len(stability.rows) and len(stability.terms)
    following = analysis.next_subgroup(own, progress=False)
    assert list(following.best.earlier) == [own.rule]
    assert not (following.best.covers(table) & own.covers(table)).any()
    assert isinstance(clr.charts.frontier(frontier, current=analysis.best), go.Figure)
    assert isinstance(clr.charts.stability(stability), go.Figure)


def test_a_candidate_belongs_to_its_rows(analysis, table, tmp_path):
    analysis.save(tmp_path / "a.clr.json", include_rows=True)
    loaded = clr.load(tmp_path / "a.clr.json")
    pd.testing.assert_frame_equal(loaded.rows(analysis.best), analysis.rows(loaded.best))
    other = clr.explore(table, "sales", predictors=PREDICTORS, rule=NORTH, random_state=1)
    with pytest.raises(clr.ClrError):
        analysis.rows(other.best)


def test_results_leave_the_package(analysis, table, tmp_path):
    clr.write_csv(table.assign(note="=1+1"), tmp_path / "new.csv")
    assert "'=1+1" in (tmp_path / "new.csv").read_text(encoding="utf-8")
    with pytest.warns(clr.ReadingWarning):
        scored = analysis.score(table.assign(area=1000.0), analysis.best)
    assert set(scored) >= PREDICTED | set(table) and scored["out_of_range"].all()
    assert "mixes" in analysis.to_sql(analysis.best, table="mixes")
    exec(analysis.to_pandas_code(analysis.best), code := {})
    np.testing.assert_allclose(code["predict"](table), analysis.best.predict(table))
    np.testing.assert_array_equal(code["rule_applies"](table), analysis.best.covers(table))
    analysis.to_html(tmp_path / "report.html", analysis.best)
    assert "<html" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert callable(analysis.open)


def test_every_chart_is_a_figure_with_its_words(analysis):
    charts, best = clr.charts, analysis.best
    plain = "errors predicted residuals profile projection spectrum covariances term_losses overlap"
    figures = [getattr(charts, name)(analysis, candidate=best) for name in plain.split()]
    for name in ("coefficients", "edge_on", "candidate_map"):
        figures.append(getattr(charts, name)(analysis, best, truth=best.model))
    items = {"Found": (analysis, best), "Mine": (analysis, analysis.check("staff > 3"))}
    for name in ("errors", "coefficients", "rows", "projections"):
        figures.append(getattr(charts, f"compare_{name}")(items))
    figures += [
        charts.idea(),
        charts.plane(analysis, best, predictors=PREDICTORS, truth=None),
        charts.loss_heatmap(analysis),
        charts.term_fit(analysis, best.rule.terms[0], candidate=best),
        charts.coverage(analysis, best, step=1),
    ]
    for figure in figures:
        assert isinstance(figure, go.Figure)
        assert figure.layout.meta["title"] and figure.layout.meta["how_to_read"]


@pytest.mark.parametrize(
    "text, covered",
    [
        ("age <= 28", [1, 1, 0]),
        ("3 < age <= 28", [0, 1, 0]),
        ("day > 2024-03-01", [0, 0, 1]),
        ('mix == "dry"', [1, 0, 0]),
        ("mix is not dry", [0, 1, 0]),
        ("paid is yes", [1, 0, 1]),
        ("age is missing", [0, 0, 1]),
        ("age is not missing", [1, 1, 0]),
        ("`price ($)` > 100", [0, 1, 1]),
        ("age == 28 or age == 3 and paid is no", [0, 1, 0]),
        ("(age == 28 or age == 3) and paid is yes", [1, 0, 0]),
    ],
)
def test_rules_read_as_they_did(text, covered):
    table = pd.DataFrame(
        {
            "age": [3, 28, None],
            "day": pd.to_datetime(["2024-01-01", "2024-03-01", "2024-03-02"]),
            "mix": ["dry", "wet", None],
            "paid": [True, False, True],
            "price ($)": [100, 101, 102],
        }
    )
    rule = clr.Rule.parse(text)
    assert rule.covers(table).tolist() == covered and clr.Rule.parse(rule.to_text()) == rule


def test_rules_are_data(table):
    small = clr.Condition(column="staff", op="<=", value=3)
    assert (small.column, small.op, small.value) == ("staff", "<=", 3)
    assert (small.negated().covers(table) == ~small.covers(table)).all()
    rule = clr.Rule(terms=[clr.Term(conditions=[small]), *clr.Rule.parse(NORTH).terms])
    assert set(rule.columns) == {"staff", "region"} and list(rule.terms[0].conditions) == [small]
    assert (rule.terms[0].covers(table) == (table["staff"] <= 3)).all()


def test_the_estimator(table):
    X, y = table.drop(columns="sales"), table["sales"]
    model = clr.ConditionalLinearRegression(**SOLVER_OPTIONS | {"solver": "search"}).fit(X, y)
    assert model.get_params().keys() >= SOLVER_OPTIONS.keys()
    own = model.intercept_ + X[list(model.predictors_)].to_numpy() @ model.coef_
    both = np.where(model.covers(X), own, model.overall_.predict(X))
    np.testing.assert_allclose(model.predict(X), both)
    assert model.candidates_[0].rule == model.rule_ and model.relaxation_ is None
    assert isinstance(model.candidates_[0], clr.Candidate) and model.score(X, y) > 0
    assert all(isinstance(note, str) for note in model.notes_)
    array = clr.ConditionalLinearRegression(term_width=1).fit(X[PREDICTORS].to_numpy(), y)
    assert list(array.predictors_) == ["x0", "x1"]


def test_files_read_as_they_did(tmp_path):
    path = tmp_path / "flats.csv"
    path.write_text(
        "Flats sold in spring\n\nTown;Sold;Lift;Price\nUlm;31.03.2025;ja;310.500,00 €\n"
        "ULM;02.04.2025;nein;289.000,50 €\nTotal;;;599.500,50 €\n",
        encoding="utf-8",
    )
    with pytest.warns(clr.ReadingWarning):
        table = clr.read_table(path)
    assert table["Price"].tolist() == [310500.0, 289000.5] and table["Town"].nunique() == 1
    assert table["Lift"].tolist() == [True, False] and table["Sold"].dt.day.tolist() == [31, 2]

    path.write_text("day,visits\n03/04/2025,12\n05/04/2025,9\n")
    with pytest.raises(clr.AmbiguousFile):
        clr.read_table(path)
    options = {"sheet": None, "delimiter": ",", "encoding": "cp1250", "decimal": "."}
    table = clr.read_table(
        path, day_first=True, header_row=1, types={"visits": "category"}, **options
    )
    assert table["day"].dt.month.tolist() == [4, 4] and table["visits"].tolist() == ["12", "9"]


def test_the_options_that_55fdec6_added(table):
    line = {"predictors": ["log(area)", "staff", "open_late"], "max_predictors": 2}
    asked = {"weights": "staff", "where": "staff > 1", "objective": "difference", "rule": NORTH}
    found = clr.explore(table, "log(sales)", **line, **asked)
    assert len(found.best.model.predictors) == len(found.best.differences()) == 2
    assert found.rows()["staff"].min() == 2 and found.best.searched.error.value == found.best.error
    scored = found.best.predictions(table)
    np.testing.assert_allclose(scored["original"], np.exp(scored["prediction"]))
    assert "mixes" in found.to_sql(table="shop.mixes", dialect="postgres")
    assert "<html" in found.to_html()


def test_a_cure_is_a_request_that_explore_takes():
    curve = clr.load(record.saved_file("curve"))
    asked = {"target": "price", "rule": "route is air"} | curve.best.verdict.cures[0].changes
    cured = clr.explore(record.parcels(), **asked)
    assert len(cured.best.model.predictors) > len(curve.best.model.predictors)


def test_every_plot_is_a_figure(analysis, table):
    best = analysis.best
    figures = [analysis.plot(), best.plot(), best.plot.lines(predictor="area")]
    figures += [analysis.plot.planes(), analysis.plot.rivals(best, step=1)]
    figures += [analysis.plot.compare_lines(best, analysis.check("staff > 3"))]
    assert all(isinstance(each, go.Figure) and each.layout.meta["title"] for each in figures)


def test_a_scanned_table_is_scored_lazily(table, tmp_path):
    pytest.importorskip("ibis")
    table.to_parquet(tmp_path / "stores.parquet")
    scanned = clr.scan(tmp_path / "stores.parquet", types={"region": "category"})
    found = clr.explore(scanned, "sales", predictors=PREDICTORS, rule=NORTH)
    scored = found.score(scanned).to_pandas()
    np.testing.assert_allclose(scored["prediction"], found.best.predict(scored))


def with_copies(error):
    return error, pickle.loads(pickle.dumps(error)), copy.deepcopy(error)


@pytest.mark.parametrize(
    "name, base",
    [("ClrError", ValueError), ("FileTooLarge", clr.ClrError), ("ReadingWarning", UserWarning)],
)
def test_an_error_is_made_from_its_text(name, base):
    for each in with_copies(getattr(clr, name)("Too much.")):
        assert type(each) is getattr(clr, name) and isinstance(each, base)
        assert str(each) == "Too much."


CHOICES = {"3 April": True, "4 March": False}
ADVISED = "Which day? Choose day_first=True or day_first=False."


@pytest.mark.parametrize(
    "given, named, text",
    [
        pytest.param((), {"message": "Which day?"}, "Which day?", id="9ff031e-named"),
        pytest.param((ADVISED, "day_first", CHOICES), {}, ADVISED, id="9ff031e-positional"),
        pytest.param((), {"question": "Which day?"}, ADVISED, id="55fdec6-named"),
        pytest.param(("Which day?", "day_first", CHOICES), {}, ADVISED, id="55fdec6-positional"),
    ],
)
def test_an_ambiguous_file_is_made_as_in_either_release(given, named, text):
    rest = {} if given else {"option": "day_first", "choices": CHOICES}
    for each in with_copies(clr.AmbiguousFile(*given, **named, **rest)):
        assert isinstance(each, clr.AmbiguousFile) and isinstance(each, clr.ClrError)
        assert (str(each), each.question) == (text, "Which day?")
        assert (each.option, each.choices) == ("day_first", CHOICES)


def test_an_ambiguous_file_needs_one_text_and_its_choices():
    rest = {"option": "day_first", "choices": CHOICES}
    for named in (rest, {"question": "Which?"}, {"question": "Which?", "message": "Eh?", **rest}):
        with pytest.raises(TypeError):
            clr.AmbiguousFile(**named)
