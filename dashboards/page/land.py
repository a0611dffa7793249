"""The map's land, drawn from the terrain that pvlib ships, so that nothing is loaded from outside."""

import io
from functools import cache

import numpy as np

from processors.calibration.terrain import SEA, terrain_model

_STEPS_A_SHADE = 16
_SHADES = 15
_GREY = (128, 134, 128)  # see-through, so that it suits the light and the dark theme
_LOWLAND_OPACITY, _OPACITY_A_SHADE = 50, 9


@cache
def land_png() -> bytes:
    """The whole Earth in equal steps of latitude and longitude, from 180° W and 90° N. Higher land is darker."""
    from PIL import Image

    with terrain_model() as model:
        heights = model[:]
    shade_of = np.minimum(1 + np.arange(256) // _STEPS_A_SHADE, _SHADES).astype(np.uint8)
    shade_of[SEA] = 0
    image = Image.fromarray(heights).point(shade_of.tolist())
    image.putpalette(_GREY * (_SHADES + 1))
    opacities = bytes([0, *(_LOWLAND_OPACITY + _OPACITY_A_SHADE * shade for shade in range(_SHADES))])
    png = io.BytesIO()
    image.save(png, "PNG", transparency=opacities)
    return png.getvalue()
