"""Everything in each release's `surface.json` is still there, and is called in the same way."""

import pytest

from tests.released import record, surface

pytestmark = pytest.mark.filterwarnings("ignore::clr.ReadingWarning")

# The old name is still accepted as a keyword, and the new one has its position.
RENAMED = {"clr.AmbiguousFile": {"message": "question"}}
# Members that are not public, and their names today.
MOVED = {"finding.comparison": {"worth": "effect_size", "height_worth": "height_effect_size"}}


def each_of(section):
    """Parametrise a test with each key of a section, and what a release recorded under it."""
    cases = [
        pytest.param(key, released, id=f"{commit}-{key}")
        for commit, release in record.RELEASES.items()
        for key, released in release.surface[section].items()
    ]
    return pytest.mark.parametrize("key, released", cases)


@pytest.fixture(scope="module")
def examples():
    return surface.Examples()


def parts(signature):
    """Return the names that may be given by position, and each name's default ("" for none)."""
    pairs = [text.partition("=")[::2] for text in signature]
    end = next((place for place, text in enumerate(signature) if text[0] == "*"), len(signature))
    return [name for name, _ in pairs[:end]], {name: d for name, d in pairs if name[0] != "*"}


def stars(signature):
    """Return "*" if any further positional arguments are taken, and "**" for further keywords."""
    return {"**" if text[1] == "*" else "*" for text in signature if text[0] == "*" and text[1:]}


def breaches(released, now, renamed):
    """Yield each way in which a call that fitted the released signature could now go wrong."""
    (old_order, old), (order, new) = parts(released), parts(now)
    if order[: len(old_order)] != [renamed.get(name, name) for name in old_order]:
        yield f"the positional arguments were {old_order}, and are {order}"
    for name, default in old.items():
        if name not in new:
            yield f"{name} is gone"
        elif default and new[name] != default:
            yield f"the default of {name} was {default}, and is {new[name] or 'gone'}"
    yield from (f"{name} is now required" for name in new if not new[name] and name not in old)
    if new.keys() <= old.keys():  # otherwise the starred arguments may have been given names
        yield from (f"{star}arguments are refused" for star in stars(released) - stars(now))


def assert_members(examples, path, released):
    found, broken = examples.at(path), []
    for name, signature in released.items():
        member = getattr(found, name)
        if signature is not None:
            renamed = RENAMED.get(f"{path}.{name}", {})
            broken += [(name, b) for b in breaches(signature, surface.signature(member), renamed)]
    assert not broken


@each_of("members")
def test_members_signatures_and_constructors(examples, key, released):
    assert_members(examples, key, released)


@each_of("not_public")
def test_the_members_that_serve_the_charts_and_the_saved_file(examples, key, released):
    """docs/python.md lets these change, so this test alone may follow a deliberate change."""
    moved = MOVED.get(key, {})
    assert_members(examples, key, {moved.get(name, name): each for name, each in released.items()})


@each_of("columns")
def test_columns(examples, key, released):
    assert [name for name in examples.columns(key) if name in released] == released


@each_of("flags")
def test_flags(key, released):
    assert set(surface.flags(key)) >= set(released)


@each_of("json")
def test_json_keys(key, released, tmp_path):
    assert set(surface.json_keys(key, tmp_path)) >= set(released)


@pytest.mark.parametrize(
    "now, count",
    [
        (["a", "b=1", "e=0", "*", "c=2", "d=3"], 0),
        (["a", "b=1", "c=2"], 0),
        (["a", "*", "b=1", "c=2"], 1),
        (["a", "b=5", "*", "c=2"], 1),
        (["a", "b=1"], 1),
        (["a", "b=1", "*", "c=2", "d"], 1),
    ],
)
def test_only_a_change_that_breaks_a_call_is_a_breach(now, count):
    assert len(list(breaches(["a", "b=1", "*", "c=2"], now, {}))) == count
