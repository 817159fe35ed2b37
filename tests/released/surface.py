"""A release's surface: its names, signatures, columns, flags, `--json` keys and page addresses.

`describe` records it from the release's own code, and `test_surface.py` compares today's with that.
Neither looks at where a name is defined, at annotations, or at how a member is stored.
"""

import contextlib
import inspect
import io
import json
import re
import shlex
from functools import cached_property
from pathlib import Path

import pandas as pd

import clr
from clr.cli import main  # the console script
from tests.released import pages, record

# Each is a path of attributes from `Examples`. A sequence stands for its first item.
OBJECTS = """
    clr clr.charts analysis analysis.plot analysis.cross_validation finding finding.plot
    finding.model finding.overall finding.evidence finding.evidence.error finding.searched
    finding.steps finding.verdict finding.rule finding.rule.terms finding.rule.terms.conditions
    curve.best.verdict.cures sos.plot sos.relaxation sos.relaxation.terms sos.best.rounding
    frontier frontier.plot stability stability.plot estimator estimator.plot estimator.candidates_
    explorer ambiguous_file
"""
# docs/python.md lets these change, though it names them and docs/saved-format.md describes them.
NOT_PUBLIC = "analysis.setup finding.setup finding.workings finding.comparison"
# It lets these constructors change too.
MADE_BY_THE_PACKAGE = ("Analysis", "Candidate", "Finding")
TABLES = """
    analysis.table analysis.rows analysis.score finding.figures finding.coefficients finding.terms
    finding.cover finding.differences finding.predictions logarithm.best.coefficients
    logarithm.best.predictions frontier.table stability.rows stability.terms explorer.rows
"""
COMMANDS = ("", "fit", "predict", "open")
FIT = "--target sales --predictors area staff --json"
JSON_RUNS = (
    "--attributes region --term-width 1 --max-terms 1 --cross-validate",
    "--terms 'region is north' 'open_late is yes' --solver sos --sos-level 1",
    "--target bent --attributes area --term-width 1 --max-terms 1 --objective difference",
)


class Examples:
    """One of each object that the package hands out, made when it is first asked for."""

    clr = clr
    table = record.stores(200)[["area", "staff", "region", "open_late", "sales"]]

    def _explore(self, target, **options):
        return clr.explore(self.table, target, **options)

    @cached_property
    def analysis(self):
        short = {"attributes": ["region", "open_late"], "term_width": 1, "cross_validate": True}
        return self._explore("sales", predictors=["area", "staff"], **short)

    @cached_property
    def logarithm(self):
        return self._explore("log(sales)", predictors=["log(area)"], rule="region is north")

    @cached_property
    def finding(self):
        return self.analysis.best

    @cached_property
    def sos(self):
        return clr.load(record.saved_file("sos"))

    @cached_property
    def curve(self):
        return clr.load(record.saved_file("curve"))

    @cached_property
    def frontier(self):
        return self.analysis.frontier([0.3])

    @cached_property
    def stability(self):
        return self.analysis.stability(runs=2)

    @cached_property
    def estimator(self):
        model = clr.ConditionalLinearRegression(term_width=1, max_terms=1)
        return model.fit(self.table.drop(columns="sales"), self.table["sales"])

    @cached_property
    def explorer(self):
        return self.analysis.explorer()

    @cached_property
    def ambiguous_file(self):
        return clr.AmbiguousFile("Which day?", "day_first", {"3 April": True, "4 March": False})

    def at(self, path):
        found = self
        for name in path.split("."):
            found = getattr(found, name)
            found = found[0] if isinstance(found, tuple | list) else found
        return found

    def columns(self, path):
        found = self.at(path)
        if not isinstance(found, pd.DataFrame):
            found = found(self.table) if path.endswith(("score", "predictions")) else found()
        return list(found.columns)


def signature(call):
    """Return the parameters as they are written, such as ["path", "*", "rows=False"]."""
    try:
        given = inspect.signature(call).parameters.values()
    except ValueError:  # an error with the built-in constructor
        return ["*args"]
    written = []
    for each in given:
        if each.kind is each.KEYWORD_ONLY and not any(text[0] == "*" for text in written):
            written.append("*")
        written.append(str(each.replace(annotation=each.empty)))
    return written


def printed(line):
    """Return what a command prints, provided that it succeeds."""
    out = io.TextIOWrapper(io.BytesIO(), encoding="utf-8")
    with contextlib.redirect_stdout(out):
        try:
            code = main(line)
        except SystemExit as stop:
            code = stop.code
    if code:
        raise LookupError(f"`clr {shlex.join(line)}` ended with code {code}.")
    out.seek(0)
    return out.read()


def flags(command):
    """Return the flags in a command's help, and each choice of a value, as "--solver sos"."""
    text = printed([*command.split(), "--help"])
    found = set()
    for line in re.findall(r"^  (-\S.*?)(?:  |$)", text, re.MULTILINE):
        found.update(re.findall(r"--[\w-]+", line))
        for flag, choices in re.findall(r"(--[\w-]+) \{(.*?)\}", line):
            found.update(f"{flag} {choice}" for choice in choices.split(","))
    return sorted(found)


def json_keys(options, folder):
    """Return the path of every key that `clr fit --json` prints with these options."""
    table, path = Examples.table, folder / "stores.csv"
    table.assign(bent=(table.area - 55) ** 2 + table.sales / 10).to_csv(path, index=False)
    return sorted(_keys(json.loads(printed(["fit", str(path), *shlex.split(f"{FIT} {options}")]))))


def _keys(value, path=""):
    if isinstance(value, list):
        return {key for item in value for key in _keys(item, path)}
    if isinstance(value, dict):
        inner = (_keys(item, f"{path}{key}.") for key, item in value.items())
        return {path + key for key in value}.union(*inner)
    return set()


def describe(folder):
    """Return the surface of the code in use, without whatever only later releases have."""
    examples, docs = Examples(), Path(clr.__file__).parents[1] / "docs"
    manual = [p for p in docs.glob("*.md") if p.stem not in ("saved-format", "architecture")]
    public = _quoted(page.read_text("utf-8") for page in manual)
    reference = (docs / "python.md").read_text("utf-8")
    may_change = _quoted([reference.partition("## Not public")[2].partition("\n## ")[0]])
    saved = _quoted(page.read_text("utf-8") for page in docs.glob("*.md"))

    def members(path, documented):
        found = examples.at(path)
        if isinstance(found, clr.Analysis | clr.Candidate | clr.Condition):
            documented = documented - may_change
        whole = path.endswith(("clr", "charts", "plot", "ambiguous_file"))
        names = getattr(found, "__all__", None) or dir(found)
        names = [n for n in names if n[0] != "_" and (whole or n in documented)]
        return {n: _member(found, n) for n in names if _is_own(found, n)}

    return {
        "members": _each(OBJECTS.split(), lambda path: members(path, public)),
        "not_public": _each(NOT_PUBLIC.split(), lambda path: members(path, saved)),
        "columns": _each(TABLES.split(), examples.columns),
        "flags": _each(COMMANDS, flags),
        "json": _each(JSON_RUNS, lambda options: json_keys(options, folder)),
        "routes": pages.routes(),
    }


def _quoted(texts):
    """Return the words that these pages set as code."""
    code = (span for text in texts for _, span in re.findall(r"(`+)(.+?)\1", text, re.DOTALL))
    return {word for span in code for word in re.findall(r"\w+", span)}


def _is_own(found, name):
    """Tell a member that the package defines from one that it inherits from another library."""
    owner = next((each for each in type(found).__mro__ if name in vars(each)), None)
    return owner is None or owner.__module__.partition(".")[0] == "clr"


def _member(found, name):
    """Return the signature of a call, or None for any other member."""
    member = getattr(found, name)
    is_call = callable(member) and name not in ("plot", *MADE_BY_THE_PACKAGE)
    return signature(member) if is_call else None


def _each(keys, describe_one):
    found = {}
    for key in keys:
        try:
            found[key] = describe_one(key)
        except (AttributeError, LookupError, clr.ClrError) as error:
            print(f"This release lacks {key!r}: {error}")
    return found
