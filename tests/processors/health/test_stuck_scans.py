"""Sky scans that repeat raise `stuck`, as direct-Sun readings do."""

import pytest
from msgspec.structs import replace

import aureole
from processors.health.marks import touches
from tests.support.health import day_of, sent

BEGINS, ENDS = 3, 10


def zeros(scan):
    return [replace(sweep, radiance=[0.0] * len(sweep.radiance)) for sweep in scan.sweeps]


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "frozen"), [("almucantar", True), ("almucantar", False), ("principal_plane", True)])
def test_frozen_or_zero_scans_are_named_and_clear_again(kind, frozen):
    messages, held = [], {}
    for one in sent([kind, "direct_sun"], 14):
        if one.kind == kind and BEGINS <= day_of(one) < ENDS:
            one = replace(one, sweeps=held.setdefault(one.wavelength_nm, one.sweeps if frozen else zeros(one)))
        messages.append(one)
    (episode,) = aureole.faults(messages)
    assert episode.fault == "stuck"
    assert ("the same values" if frozen else "only zeros") in episode.summary
    first = next(one for one in messages if one.kind == kind and day_of(one) >= BEGINS)
    mended = next(one for one in messages if one.kind == kind and day_of(one) >= ENDS)
    assert first.time <= episode.began_at < episode.raised_at < mended.time < episode.cleared_at
    assert {result.kind for result in aureole.check(messages) if touches(episode, result)} == {kind}
