"""Each reader gives the same messages, however the file was saved."""

import gzip
import re
from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streams.codec import decode_message, encode
from tests.support.aeronet import LAYOUTS, NAME, header_at, read, read_chunks, read_well, saved, text, times
from tests.support.messages import lines

MOMENTS = times(3, step=timedelta(hours=5))
ENCODINGS = ["utf-8", "utf-8-sig", "latin-1", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


def each_cell(table, change):
    return [[change(cell) for cell in cells] for cells in table]


def commas(table):
    return each_cell(table, lambda cell: re.sub(r"(?<=\d)\.", ",", cell))


def quoted(table):
    return each_cell(table, '"{}"'.format)


def dated(form):
    return lambda table: re.sub(r"(\d\d):(\d\d):(\d{4})", form, text(table))


def header_in(case):
    return lambda table: text(
        [list(map(case, cells)) if k == header_at(table) else cells for k, cells in enumerate(table)]
    )


def as_web_table(table):
    rows = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>" for cells in table)
    return f"<html><body><table>{rows.replace('ñ', '&ntilde;')}</table></body></html>"


def padded(table):
    width = max(map(len, table)) + 2
    return text([cells + [""] * (width - len(cells)) for cells in [*table, [], []]], ";")


OF_ANY_TEXT = {
    "CRLF": lambda plain: plain.replace("\n", "\r\n"),
    "CR": lambda plain: plain.replace("\n", "\r"),
    "no last line break": lambda plain: plain[:-1],
    "blank rows": lambda plain: "\n" + plain.replace("\n", "\n \n\n"),
    "a comment": lambda plain: f"# saved on Tuesday\n{plain}",
    "a web page": lambda plain: f"<!DOCTYPE html>\n<html><body><pre>{plain[:-1]}</pre>\n</body></html>",
    "line break tags": lambda plain: "<html><body>\n" + plain.replace("\n", "<br>\n") + "</body></html>",
}
OF_TABLES = {
    "semicolons": lambda table: text(table, ";"),
    "tabs": lambda table: text(table, "\t"),
    "spaces around cells": lambda table: text(table, " , "),
    "decimal commas": lambda table: text(commas(table), ";"),
    "decimal commas and tabs": lambda table: text(commas(table), "\t"),
    "decimal commas in quotes": lambda table: text(quoted(commas(table))),
    "quotes": lambda table: text(quoted(table)),
    "no trailing zeros": lambda table: text(each_cell(table, lambda cell: re.sub(r"\.0*$", "", cell)))[:-1],
    "upper case": header_in(str.upper),
    "lower case": header_in(str.lower),
    "ISO dates": dated(r"\3-\2-\1"),
    "slashed dates": dated(r"\1/\2/\3"),
    "slashed dates, year first": dated(r"\3/\2/\1"),
    "dotted dates": dated(r"\1.\2.\3"),
    "twelve-hour clock": lambda table: text(table).replace("18:05:07", "6:05:07 PM").replace("08:05:07", "8:05:07 AM"),
    "a title": lambda table: "2021-03-05 10:00 export, for Ana\n\n" + text(table),
    "the header repeated": lambda table: text([*table[:-1], table[header_at(table)], table[-1]]),
    "a sheet's empty cells": padded,
    "a web table": as_web_table,
} | {name: lambda table, change=change: change(text(table)) for name, change in OF_ANY_TEXT.items()}
SAMPLES = [*(text(layout(MOMENTS)) for layout in LAYOUTS), lines(3)]


def pieces(chunks):
    return read_chunks(f"{NAME}.txt", chunks)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("form", OF_TABLES)
@pytest.mark.slow
def test_tables(layout, form, tmp_path):
    expected = read_well(saved(tmp_path, layout(MOMENTS)))
    assert len(expected) == len(MOMENTS)
    assert read_well(saved(tmp_path, OF_TABLES[form](layout(MOMENTS)))) == expected


@pytest.mark.parametrize("form", OF_ANY_TEXT)
def test_json_lines(form, tmp_path):
    assert read_well(saved(tmp_path, OF_ANY_TEXT[form](lines(3)))) == read_well(saved(tmp_path, lines(3)))


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("ending", ["\n", ""])
def test_joined_files_of_every_kind_in_every_encoding(encoding, ending, tmp_path):
    parts = [*SAMPLES[:3], lines(2), lines(1), *SAMPLES[5:]]
    expected = [message for part in parts for message in read_well(saved(tmp_path, part))]
    joined = b"".join((part[:-1] + ending).encode(encoding) for part in parts)
    assert read_well(saved(tmp_path, joined)) == expected


def test_decimal_commas_between_commas_are_refused_with_the_cause(tmp_path):
    table = LAYOUTS[2](MOMENTS)
    messages, complaints = read(saved(tmp_path, table[:4] + commas(table[4:])))
    assert not messages
    assert all("decimal commas need semicolons" in complaint for complaint in complaints[:3])


@pytest.mark.slow
@given(st.sampled_from(SAMPLES), st.sampled_from(ENCODINGS), st.booleans(), st.integers(1, 400))
def test_no_result_depends_on_how_the_bytes_arrive(sample, encoding, packed, size):
    raw = sample.replace("\n", "\r\n").encode(encoding)
    raw = gzip.compress(raw[:99]) + gzip.compress(raw[99:]) if packed else raw
    chunks = [raw[start : start + size] for start in range(0, len(raw), size)]
    assert pieces(chunks) == pieces([sample.encode()])


@given(st.sampled_from(SAMPLES), st.data())
def test_damage_to_a_row_costs_that_row_alone_and_is_never_silent(sample, data):
    *before, row, last = sample.encode().splitlines(keepends=True)
    place, cut = data.draw(st.integers(1, len(row) - 2)), data.draw(st.integers(0, 9))
    added = data.draw(st.binary(max_size=4) | st.sampled_from([b",", b'"', b"\n", b"-", b"e9", b"<b>", b"{"]))
    good, _ = pieces([sample.encode()])
    messages, complaints = pieces([*before, row[:place] + added + row[place + cut : -1] + b"\n", last])
    assert (messages[0], messages[-1]) == (good[0], good[-1])
    assert len(messages) == 3 or complaints
    assert all(decode_message(encode(message), "").message == message for message in messages)


@given(st.sampled_from([b"", b"\x1f\x8b\x08", b"PK\x03\x04", b"\xff\xfe", b"Date(,Time(,"]), st.binary())
def test_any_bytes_end_in_a_complaint(head, rest):
    messages, complaints = pieces([head + rest])
    assert not messages
    assert complaints
