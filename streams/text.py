"""Bytes to text, for every file that people save."""

# Nothing in a short text tells one national code page from another, and a site's name must read alike in every file.
_NARROW = ["cp1252", "latin_1"]
# A line break or a digit in one of these holds a zero byte, and almost any short text can be misread as one of them.
_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be"]


def encoding_of(raw: bytes) -> str:
    """UTF-8 if it can be. Otherwise the likeliest of UTF-16, UTF-32 and Windows' western encoding."""
    has_zeros = b"\0" in raw
    if not has_zeros and raw.decode(errors="ignore").encode() == raw:
        return "utf_8"
    from charset_normalizer import from_bytes

    candidates = _WIDE + _NARROW if has_zeros else _NARROW
    # It may be a table of numbers or a damaged file, so no reading is turned down for looking unlike prose.
    best = from_bytes(raw, cp_isolation=candidates, threshold=100, preemptive_behaviour=False).best()
    return best.encoding if best else "latin_1"


def as_text(raw: bytes) -> str:
    """Without its byte-order mark. Never raises."""
    return raw.decode(encoding_of(raw), "replace").removeprefix("\ufeff")
