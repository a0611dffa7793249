"""A program written against a release keeps working in every later one."""

import pytest

from tests.support.behaviour import PINNED, behaviour
from tests.support.surface import pinned, surface


def test_no_public_name_is_gone():
    present = surface()
    # What was required may become optional.
    gone = [line for line in pinned() - present if line.removesuffix(" required") not in present]
    assert sorted(gone) == [], "these are promised to users: keep them"


def test_no_name_becomes_public_by_accident():
    assert sorted(surface() - pinned()) == [], "to promise these for good, run `python -m tests.support.surface`"


@pytest.mark.slow
def test_routes_bodies_columns_and_exit_codes_are_as_released(tmp_path):
    assert sorted(set(PINNED.read_text().splitlines()) - behaviour(tmp_path)) == []
