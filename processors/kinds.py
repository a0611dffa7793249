"""The results of all kinds together, and their codes in plain words."""

from processors.almucantar import reasons as almucantar
from processors.almucantar.result import AlmucantarResult
from processors.direct_sun import reasons as direct_sun
from processors.direct_sun.result import DirectSunResult
from processors.pointing import reasons as pointing
from processors.pointing.result import CrossResult, MatrixResult
from processors.principal_plane.result import PrincipalPlaneResult
from processors.retrieval import reasons as retrieval

Result = AlmucantarResult | PrincipalPlaneResult | CrossResult | MatrixResult | DirectSunResult

WORDS = {
    "no_coordinates": "the site has no coordinates",
    "crashed": "the check crashed, which is a bug to report",
    **almucantar.WORDS,
    **pointing.WORDS,
    **direct_sun.WORDS,
    **retrieval.WORDS,
}
WEATHER = almucantar.WEATHER | pointing.WEATHER | direct_sun.WEATHER


def in_words(code: str) -> str:
    """A stored result may hold a code that today's rules no longer give."""
    return WORDS.get(code, code.replace("_", " "))
