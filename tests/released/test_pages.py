"""The app's pages keep their addresses, and open the work that a release kept on disk."""

import pytest

from tests.released import pages, record

KEEPING = [name for name, each in record.RELEASES.items() if (each.folder / pages.KEPT).exists()]


@pytest.mark.parametrize("commit", record.RELEASES)
def test_the_pages_keep_their_addresses(commit):
    assert set(pages.routes()) >= set(record.RELEASES[commit].surface["routes"])


@pytest.mark.parametrize("commit", KEEPING)
def test_kept_work_opens_with_its_form_runs_and_rows(commit, tmp_path):
    release = record.RELEASES[commit]
    released = record.read_json(release.folder / f"{pages.KEPT}.expected.json")
    record.assert_holds(pages.describe_kept_work(release, tmp_path), released)
