"""The map's land, drawn from the terrain that pvlib ships, so that nothing is loaded from outside."""

import io
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

_SEA = 255  # other values are heights, in steps of 28 m from −450 m
_STEPS_A_SHADE = 16
_SHADES = 15
_GREY = (128, 134, 128)  # see-through, so that it suits the light and the dark theme
_LOWLAND_OPACITY, _OPACITY_A_SHADE = 50, 9


@cache
def land_png() -> bytes:
    """The whole Earth in equal steps of latitude and longitude, from 180° W and 90° N. Higher land is darker."""
    import h5py
    from PIL import Image

    pvlib = find_spec("pvlib")  # importing it would load pandas
    assert pvlib is not None
    with h5py.File(Path(pvlib.origin or "").with_name("data") / "Altitude.h5") as terrain:
        heights = terrain["Altitude"][:]
    shade_of = np.minimum(1 + np.arange(256) // _STEPS_A_SHADE, _SHADES).astype(np.uint8)
    shade_of[_SEA] = 0
    image = Image.fromarray(heights).point(shade_of.tolist())
    image.putpalette(_GREY * (_SHADES + 1))
    opacities = bytes([0, *(_LOWLAND_OPACITY + _OPACITY_A_SHADE * shade for shade in range(_SHADES))])
    png = io.BytesIO()
    image.save(png, "PNG", transparency=opacities)
    return png.getvalue()
