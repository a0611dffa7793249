import numpy as np
import pytest

from tests.support.cdisort import modelled, random_skies, reference


@pytest.mark.slow
def test_the_almucantar_agrees_with_cdisort_to_half_a_percent():
    skies = random_skies(40, seed=7)
    errors = modelled(skies) / np.array([reference(sky) for sky in skies]) - 1
    assert np.abs(errors).max() < 0.005


@pytest.mark.slow
def test_single_scattering_alone_would_not():
    skies = random_skies(3, seed=7, aod=(0.3, 1.0))
    errors = modelled(skies, lambda *_: 0.0) / np.array([reference(sky) for sky in skies]) - 1
    assert np.abs(errors).max(axis=1).min() > 0.1
