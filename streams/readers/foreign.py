"""Other photometers' files, which are recognised only to be refused by name."""

import re
from collections.abc import Callable

from streams.readers.findings import UnusableError
from streams.readers.format import Table, TableStart, TextFormat

_MICROTOPS_HEADER = re.compile(r'[ "]*+SN\W{1,4}DATE\W{1,4}TIME\W', re.IGNORECASE)
_PREDE_FIRST_LINE = re.compile(r'[ "#]*+(?:PREDE\W{1,3})?POM-?0[12]\w{0,2}[ "]*+[,;\t]', re.IGNORECASE)
_WAY_OUT = "write its measurements as JSON lines, whose fields `aureole schema` lists"


def _refusing(what: str) -> Callable[[TableStart], Table]:
    def refuse(_: TableStart) -> Table:
        raise UnusableError(f"it is {what}, which cannot be read; {_WAY_OUT}")

    return refuse


MICROTOPS = TextFormat(
    name="Microtops",
    is_header=lambda text: _MICROTOPS_HEADER.match(text) is not None,
    table=_refusing("a Microtops download"),
)
PREDE = TextFormat(
    name="Prede POM",
    is_header=lambda text: _PREDE_FIRST_LINE.match(text) is not None,
    table=_refusing("a Prede POM sky radiometer's file"),
)
