"""Each code of this folder in plain words."""

WORDS: dict[str, str] = {}
