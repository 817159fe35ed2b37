"""A notebook's display is made of the report's parts, and keeps to itself in any host page."""

import re
import subprocess
import sys
from html import unescape
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import clr
from clr.export.html import components
from clr.export.html.document import report_html
from clr.export.html.markup import join, tag
from clr.export.html.svg import round_ticks
from clr.inference.comparing import partial_residuals
from tests.fixtures.shops import explore_shops, shops

NAME = '<img src=x> "$a$"'
STYLES = """element => {
    const style = getComputedStyle(element);
    return [...style, "--line"].map(name => style.getPropertyValue(name)).join();
}"""


@pytest.fixture(scope="module")
def analysis():
    return explore_shops(shops().rename(columns={"area": NAME}), predictors=[NAME, "staff"])


def words(html):
    return unescape(re.sub(r"<style>.*?</style>|<[^>]+>", "", html, flags=re.DOTALL))


def test_text_is_escaped_once_wherever_it_goes():
    inner = tag("b", "<&>", title='"><i>')
    assert inner == '<b title="&quot;&gt;&lt;i&gt;">&lt;&amp;&gt;</b>'
    assert join([inner, "<i>"], "<br>") == f"{inner}&lt;br&gt;&lt;i&gt;"
    assert "<b" not in tag("p", inner + "<i>")  # plain text added to markup makes it all text


def test_the_display_and_the_report_share_their_parts(analysis):
    best, report = analysis.best, report_html(analysis)
    for part in (components.equation(best.model), components.badge(best), components.figures(best)):
        assert part in analysis._repr_html_() and part in best._repr_html_() and part in report


def test_without_its_stylesheet_a_display_still_says_what_the_summary_does(analysis):
    for result in (analysis, analysis.best):
        summary = result.summary()
        equation = f"then {summary.equation}"
        figures = [part for line in summary.figures for part in line]
        for html in (result._repr_html_(), summary._repr_html_()):
            assert "<img" not in html and NAME in summary.equation
            for expected in (summary.headline, equation, *figures, *summary.notes):
                assert expected in words(html)


def test_a_candidate_left_out_of_the_list_keeps_its_number(analysis):
    first, second, *_ = analysis.candidates
    text = words(components.candidates(analysis, but=first))
    assert f"2. {second.rule}" in text and f"1. {first.rule}" not in text


@pytest.mark.parametrize("ink", ["rgb(20, 20, 20)", "rgb(240, 240, 240)"])
def test_it_takes_the_hosts_ink_and_leaves_the_host_alone(browser, analysis, ink):
    shown = analysis._repr_html_()
    copy = re.sub(r"<style>.*?</style>|clr ", "", shown, flags=re.DOTALL)  # the same class names
    with browser.new_page(offline=True) as page:
        body = f'<body style="color:{ink}"><div id="host">{copy}</div><div id="cell">'
        page.set_content(f"<!doctype html>{body}")
        host = page.locator("#host :not(circle)")  # there are hundreds, and all alike
        before = host.evaluate_all(f"all => all.map({STYLES})")
        page.locator("#cell").evaluate("(cell, html) => cell.innerHTML = html", shown)
        assert host.evaluate_all(f"all => all.map({STYLES})") == before
        inks = page.locator("#cell *").evaluate_all(
            "all => all.map(e => getComputedStyle(e).color)"
        )
        assert set(inks) == {ink}
        assert page.locator("#cell .chip").first.evaluate(STYLES) not in before


def test_a_display_does_not_load_plotly():
    program = "import sys, clr.export.html.display; sys.exit('plotly' in sys.modules)"
    subprocess.run([sys.executable, "-c", program], cwd=Path(__file__).parents[2], check=True)


def test_each_output_has_tabs_of_its_own_without_any_script(browser, analysis):
    with browser.new_page(offline=True, java_script_enabled=False) as page:
        page.set_content("<!doctype html>" + analysis._repr_html_() * 2)
        first, second = page.locator(".tabs").all()
        names = ["Evidence", "Candidates", "Slopes", "Terms", "Coverage", "Notes"]
        assert first.locator("label").all_inner_texts() == names
        first.get_by_text("Candidates", exact=True).click()
        assert str(analysis.candidates[1].rule) in first.locator("section:visible").inner_text()
        page.keyboard.press("ArrowRight")
        assert NAME in first.locator("section:visible").inner_text()
        assert "Rows the rule covers" in second.locator("section:visible").inner_text()
        assert page.locator(".still > svg:visible").count() == 2


def test_the_picture_puts_the_rows_and_lines_where_its_ticks_say(analysis):
    drawn = ElementTree.fromstring(re.search("<figure.*</figure>", analysis._repr_html_())[0])
    frame, found = drawn.find("svg"), partial_residuals(analysis.best)

    def scale(kind, along):
        ticks = [each for each in frame.findall(f"text[@class='{kind}']") if len(each.text) < 5]
        values = [float(each.text.replace("−", "-")) for each in ticks]
        return np.poly1d(np.polyfit([float(each.get(along)) for each in ticks], values, 1))

    x, y = scale("middle", "x"), scale("end", "y")
    dots = np.array([[each.get("cx"), each.get("cy")] for each in frame.iter("circle")], float)
    for shown, true in ((x(dots[:, 0]), found.x), (y(dots[:, 1]), found.y)):
        np.testing.assert_allclose(np.sort(shown), np.sort(true), atol=0.002 * np.ptp(true))
    for line, band in zip(frame.iter("polyline"), found.bands, strict=True):
        heights = [float(point.split(",")[1]) for point in line.get("points").split()]
        np.testing.assert_allclose(y(heights), band.y, atol=0.002 * np.ptp(found.y))


@pytest.mark.parametrize(
    "ends", [(0, 1), (1e-9, 4e-9), (1999.2, 2003), (-4e9, 2e9), (1e7, 1e7 + 9)]
)
def test_ticks_are_few_and_differ(ends):
    texts = list(round_ticks(*ends, 6).values())
    assert 2 <= len(texts) == len(set(texts)) <= 7


@pytest.mark.parametrize(("rows", "letters"), [(30_000, 4), (300, 30_000), (300, 300_000)])
def test_a_display_stays_small(rows, letters):
    name = "é" * letters
    table = shops(rows).rename(columns={"staff": name})
    rule = clr.Rule([clr.Term([clr.Condition(name, ">", 3)])])
    found = explore_shops(table, predictors=["area", name], rule=rule)
    assert len(found._repr_html_().encode()) < 400_000
    assert ("<circle" in found._repr_html_()) >= (letters < 100)


def test_an_analysis_saved_without_rows_still_shows_both_lines(analysis, tmp_path):
    analysis.save(tmp_path / "a.json")
    shown = clr.load(tmp_path / "a.json")._repr_html_()
    assert shown.count("<polyline") == 2 and "<circle" not in shown


def test_an_output_stripped_of_its_styles_hides_nothing_beside_one_that_is_not(browser, analysis):
    shown = analysis._repr_html_()
    stripped = re.sub(r"<style>.*?</style>", "", shown, flags=re.DOTALL)
    with browser.new_page(offline=True) as page:
        page.set_content(f'<!doctype html>{shown}<div id="stripped">{stripped}</div>')
        assert page.locator("#stripped .tabs > section:visible").count() == 6
        assert page.locator("#stripped .unstyled").is_visible()
        assert page.locator("#stripped .styled").is_hidden()
