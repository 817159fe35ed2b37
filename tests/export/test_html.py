"""The report says what the analysis found, and a browser shows it, and the charts, as typed."""

import re
from html import unescape

import numpy as np
import pandas as pd
import pytest

import clr
from clr import charts
from clr.export.html.document import report_html
from clr.formatting import show_number
from clr.records.analysis import with_rows
from clr.text import story
from tests.fixtures.shops import explore_shops

NAMES = ["a*b $x$", "<b>x</b>", "%{x}", "</script>", "10"]
TARGET, LEVEL = "<img src=y>", "&amp; <!--"


@pytest.fixture(scope="module")
def analysis():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(600, 5)), columns=NAMES)
    table["kind"] = rng.choice([LEVEL, "plain", "other"], 600)
    noise = np.where(table.kind == LEVEL, 0.1, 3) * rng.normal(size=600)
    table[TARGET] = np.where(table.kind == LEVEL, table[NAMES].sum(axis=1), 0) + noise
    table.loc[:9, "10"] = np.nan
    return clr.explore(table, TARGET, attributes=["kind"], cross_validate=False)


@pytest.fixture(scope="module")
def opened(browser, analysis, tmp_path_factory):
    """The report open in Chromium, with every request that it made and every error."""
    path = tmp_path_factory.mktemp("report") / "report.html"
    path.write_text(report_html(analysis), encoding="utf-8")
    requests, errors = [], []
    page = browser.new_page(offline=True)
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda said: said.type == "error" and errors.append(said.text))
    page.goto(path.as_uri())
    return page, requests, errors


def words(page):
    body = page[page.index("<main>") : page.index("</main>")]
    return " ".join(unescape(re.sub(r"<script.*?</script>|<[^>]+>", " ", body)).split())


def test_the_report_has_the_finding_the_other_candidates_and_the_settings(analysis):
    text, best = words(report_html(analysis)), analysis.best
    figures = [part for line in best.summary().figures for part in line]
    others = [str(other.rule) for other in analysis.candidates[1:]]
    assert others and analysis.warnings
    for expected in (best.verdict.sentence, str(best.model), *figures, *others, *analysis.warnings):
        assert expected in text
    assert f"kind is {LEVEL}" in text and "Confirmed on held-out rows" in text
    held = analysis.rows().held_out.sum()
    assert f"600 given, 10 left out: {590 - held} searched, {held} held out at random" in text
    assert charts.errors(analysis).layout.meta["how_to_read"] in text
    assert "holds individual rows' values" in text


def test_the_report_tells_the_story_in_the_apps_order(analysis):
    text, best = words(report_html(analysis)), analysis.best
    told = [best.headline, "95% band", str(best.model), best.verdict.sentence, "Worth is"]
    told += [analysis.candidates[1].headline, story.on_planes(analysis, best)]
    places = [text.index(each) for each in (*told, story.on_terms(best), story.on_cover(best))]
    assert places == sorted(places)


def test_the_report_does_not_say_whose_rows_it_draws():
    table = clr.load_sample("cars").rename(index="car-{}".format)
    table["email"] = [f"owner{each}@example.org" for each in range(len(table))]
    analysis = clr.explore(
        table, "miles_per_gallon", predictors=["weight_lb"], rule="origin == USA"
    )
    assert "car-1" in charts.lines(analysis).to_json()
    page = report_html(analysis)
    drawn = page[page.index("<main>") : page.index("</main>")]
    assert "car-1" not in drawn and "owner1" not in drawn and "chevrolet" not in drawn


def test_the_slopes_come_with_intervals_unless_the_subgroup_cannot_tell_them():
    analysis = explore_shops(rule="staff == 4")
    text, area = words(report_html(analysis)), analysis.best.coefficients().loc[1]
    value, low, high = (show_number(area[f"inside{end}"]) for end in ("", "_low", "_high"))
    assert f"area {show_number(area.model, 4)} {value} ({low} to {high})" in text
    assert "staff 0 (not determined) – " in text


def test_a_rule_of_ones_own_is_reported_as_exploratory(analysis):
    own = analysis.check('kind == "plain" or `10` > 1')
    text = words(report_html(analysis, own))
    assert str(own.model) in text and str(analysis.best.model) not in text
    about_it = re.sub("Other candidates.*How well it predicts", "", text)
    assert "Exploratory" in about_it and "Confirmed on held-out rows" not in about_it


def test_without_rows_it_leaves_out_their_charts_and_says_so(analysis):
    page = report_html(with_rows(analysis, None))
    assert "holds no individual rows" in words(page)
    assert "Predicted against actual" not in page and "Who is in the subgroup" not in page
    assert page.count("<figure>") == 5 and "95% band" in page


def test_it_draws_every_chart_offline_with_names_as_typed(opened):
    page, requests, errors = opened
    assert page.locator("figure .cartesianlayer").count() == page.locator("figure").count() == 9
    assert (requests, errors) == ([page.url], [])
    assert page.locator("main img").count() == 0
    drawn = set(page.locator("figure svg text").all_text_contents())
    assert {*NAMES, f"Typical error in {TARGET}", f"Term 1: kind is {LEVEL}"} <= drawn


@pytest.mark.parametrize("width", [520, 1100])
def test_no_charts_text_is_cut_off(opened, analysis, width):
    page, best = opened[0], analysis.best
    items = dict.fromkeys(("a label of some length " * 3, "10"), (analysis, best))
    figures = [
        charts.idea(),
        *(chart(analysis) for chart in (charts.lines, charts.planes, charts.rivals)),
        *(chart(analysis) for chart in (charts.errors, charts.residuals, charts.coefficients)),
        *(chart(analysis) for chart in (charts.covariances, charts.coverage, charts.loss_heatmap)),
        *(
            chart(items)
            for chart in (charts.compare_errors, charts.compare_rows, charts.compare_lines)
        ),
    ]
    cut_off = """async ([json, width]) => {
        const holder = document.body.appendChild(document.createElement("div"));
        const {data, layout} = JSON.parse(json);
        await Plotly.newPlot(holder, data, {...layout, width});
        const frame = holder.querySelector("svg").getBoundingClientRect();
        const outside = [...holder.querySelectorAll("text")].filter(text => {
            const box = text.getBoundingClientRect();
            return box.width && (box.left < frame.left - 1 || box.right > frame.right + 1
                || box.top < frame.top - 1 || box.bottom > frame.bottom + 1);
        }).map(text => text.textContent);
        holder.remove();
        return outside;
    }"""
    for figure in figures:
        assert page.evaluate(cut_off, [figure.to_json(), width]) == [], figure.layout.title.text
