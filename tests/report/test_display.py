"""A notebook's display is made of the report's parts, and keeps to itself in any host page."""

import re
import subprocess
import sys
from html import unescape
from pathlib import Path

import pytest

from clr.report.html import components
from clr.report.html.document import report_html
from clr.report.html.markup import join, tag
from tests.fixtures.shops import explore_shops, shops

NAME = '<img src=x> "$a$"'
STYLES = """element => {
    const style = getComputedStyle(element);
    return [...style, "--line"].map(name => style.getPropertyValue(name));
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
    statement = components.statement(best.rule, best.model)
    for part in (components.verdict(best), statement, components.figures(best)):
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
    text = words(components.candidates(analysis.candidates, but=first))
    assert f"2. {second.rule}" in text and f"1. {first.rule}" not in text


@pytest.mark.parametrize("ink", ["rgb(20, 20, 20)", "rgb(240, 240, 240)"])
def test_it_takes_the_hosts_ink_and_leaves_the_host_alone(browser, analysis, ink):
    shown = analysis._repr_html_()
    copy = re.sub(r"<style>.*?</style>|clr ", "", shown, flags=re.DOTALL)  # the same class names
    with browser.new_page(offline=True) as page:
        body = f'<body style="color:{ink}"><div id="host">{copy}</div><div id="cell">'
        page.set_content(f"<!doctype html>{body}")
        host = page.locator("#host *")
        before = host.evaluate_all(f"all => all.map({STYLES})")
        page.locator("#cell").evaluate("(cell, html) => cell.innerHTML = html", shown)
        assert host.evaluate_all(f"all => all.map({STYLES})") == before
        inks = page.locator("#cell *").evaluate_all(
            "all => all.map(e => getComputedStyle(e).color)"
        )
        assert set(inks) == {ink}
        assert page.locator("#cell .chip").first.evaluate(STYLES) not in before


def test_a_display_does_not_load_plotly():
    program = "import sys, clr.report.html.display; sys.exit('plotly' in sys.modules)"
    subprocess.run([sys.executable, "-c", program], cwd=Path(__file__).parents[2], check=True)
