"""A program written against a release keeps working in every later one."""

from tests.support.surface import pinned, surface


def test_no_public_name_is_gone():
    assert sorted(pinned() - surface()) == [], "these are promised to users: keep them"


def test_no_name_becomes_public_by_accident():
    assert sorted(surface() - pinned()) == [], "to promise these for good, run `python -m tests.support.surface`"
