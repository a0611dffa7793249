"""Each code of this folder in plain words."""

WORDS: dict[str, str] = {}

# Codes that cloud or the time of day explains. The rest point at the instrument or its data.
WEATHER: frozenset[str] = frozenset()
