"""Small valid messages, as dictionaries and as JSON lines."""

import json

COMMON = {"schema": 1, "instrument": "917", "site": {"name": "Montaña"}, "time": "2021-03-04T08:05:07Z"}
SAMPLES = {
    "almucantar": {
        "wavelength_nm": 440,
        "solar_zenith_deg": 61.5,
        "sweeps": [{"gain": "sky", "azimuth_deg": [6, -6], "radiance": [12.5, None]}],
    },
    "principal_plane": {
        "wavelength_nm": 440,
        "solar_zenith_deg": 61.5,
        "sweeps": [{"gain": "aureole", "offset_deg": [-2, 2], "radiance": [40.5, 38.5]}],
    },
    "cross": {
        "wavelength_nm": 1020,
        "branches": [
            {"axis": "zenith", "tracked_at": COMMON["time"], "offset_deg": [0], "seconds": [1], "signal": [9]}
        ],
    },
    "matrix": {
        "wavelength_nm": 1020,
        "source": "sun",
        "azimuth_offset_deg": [0],
        "zenith_offset_deg": [0],
        "seconds": [1],
        "signal": [9],
    },
    "direct_sun": {"channels": [{"wavelength_nm": 500, "aod": 0.1, "triplet_range": 0.002}]},
    "status": {"battery_v": 5.64, "head_temperature_c": 21.5, "code": "b", "robot_error_steps": [0, 1]},
    "dark": {"counts": [0, 1, 24, None]},
}


def line(sample="almucantar", **changes):
    return json.dumps({**COMMON, "kind": sample, **SAMPLES[sample], **changes}, ensure_ascii=False) + "\n"


def lines(count, start=0):
    """Each from an instrument named by its number."""
    return "".join(line(instrument=str(number)) for number in range(start, start + count))


def numbers(messages):
    return [int(message.instrument) for message in messages]
