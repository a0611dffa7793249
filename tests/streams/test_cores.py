import os

import pytest

from streams.cores import Cores


@pytest.mark.parametrize("gives_way", [False, True])
def test_only_work_that_gives_way_runs_at_low_priority(gives_way):
    own = os.nice(0)
    with Cores(2, gives_way=gives_way) as cores:
        cores.start("streams.cores")
        (theirs,) = cores.map(os.nice, [0])
    assert theirs == (min(own + 10, 19) if gives_way else own)
    assert os.nice(0) == own
