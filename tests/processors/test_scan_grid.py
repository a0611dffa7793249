"""The shared lists of angles, and interpolation along rows that have gaps."""

import numpy as np

from processors.scans.grid import shared
from processors.scans.interpolation import fill, last_known

NAN = np.nan


def test_equal_angles_become_one_list_and_others_stay_as_they_are():
    assert shared([1.25, 2.0, 3.0]) is shared([1.25, 2.0, 3.0])
    assert shared([1.25, 2.0, 4.0]) == [1.25, 2.0, 4.0]
    assert shared([1.25, 2.0, 3.0]) == [1.25, 2.0, 3.0]
    assert shared([]) == []


@np.errstate(all="ignore")
def test_a_gap_is_filled_from_its_own_row_alone():
    x = np.array([0.0, 1.0, 3.0, 4.0])
    y = np.array([[NAN, 1, NAN, 4], [NAN] * 4, [NAN, NAN, 7, NAN], [2, 3, NAN, NAN]])
    np.testing.assert_allclose(fill(x, y), [[1, 1, 3, 4], [NAN] * 4, [7] * 4, [2, 3, 3, 3]])
    np.testing.assert_array_equal(last_known(y), [4, NAN, 7, 3])
