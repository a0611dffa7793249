from hypothesis import given, settings
from hypothesis import strategies as st

from streams.readers.text.cells import CellError, Row

PIECES = ["-999.", "-999.000000", "-100", "N/A", "null", "true", "1", "0", "25", ".", ",", "-", "e", "_", "[", "]", '"']
CELLS = st.lists(st.sampled_from(PIECES), max_size=3).map("".join) | st.floats().map(repr)


def outcome(read):
    try:
        return read()
    except CellError as error:
        return str(error), error.column


def alone(row, column):
    value = row.number(column)
    return value if value is not None and value > -1 else None


@settings(derandomize=True, max_examples=500, deadline=None)
@given(st.lists(CELLS, max_size=3))
def test_cells_read_together_give_what_each_gives_alone(cells):
    row, columns = Row("abc", cells), range(len(cells))
    assert outcome(lambda: row.signals(columns)) == outcome(lambda: [alone(row, column) for column in columns])
