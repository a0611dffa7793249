"""Model T's K8 files. Only their framing is known, which is enough to refuse one by name."""

from streams.readers.chunks import Findings, Source, UnusableError

_FIRST_TYPE = 0x7C
_SHORTEST_FIRST_RECORD = 56
_END_MARK = b"\xfe"


def recognises(head: bytes) -> bool:
    if len(head) < _SHORTEST_FIRST_RECORD or head[0] != _FIRST_TYPE:
        return False
    length = head[1] + 256 * (head[2] % 64)
    return length >= _SHORTEST_FIRST_RECORD and head[length - 3 : length] == _END_MARK + head[1:3]


def refuse(_: Source) -> Findings:
    raise UnusableError(
        "it is a Cimel K8 file (model T), which cannot be read; "
        "export it as ASCII with Cimel's software, and give the .NSU, .ALR, .ALL, .PP1 and .STA files"
    )
