"""The compact store gives back exactly what it was given."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sqlalchemy import func, select

from streams.codec import encode
from streams.offline.checking import check_batches
from streams.settings import Settings
from streams.store import packing, queries, tables
from streams.store.records import identity
from tests.support.monitoring import batch, feed, simulated
from tests.support.sunlight import reading


def total(store, column):
    with store.reading() as connection:
        return connection.scalar(select(func.sum(func.length(column))))


@pytest.mark.slow
def test_every_kind_reads_back_and_takes_a_fraction_of_its_json(monitor):
    messages = simulated(2, 6)
    feed(monitor, messages)
    checked = [pair for some in check_batches([batch(messages)], Settings(), pytest.fail) for pair in some]
    assert [queries.measurement(monitor.store, identity(message)) for message in messages[::7]] == checked[::7]
    assert {identity(one): one for one in queries.results(monitor.store)} == {identity(r): r for _, r in checked}
    as_json = sum(len(encode(message)) + len(encode(result)) for message, result in checked)
    c = tables.measurements.c
    assert total(monitor.store, c.judgement) < as_json / 4
    assert 0 < total(monitor.store, c.amendment) < as_json / 40


def test_messages_that_come_a_few_at_a_time_get_a_dictionary_too(monitor):
    readings = [reading(7 + step / 12, aod=0.2 + step / 9999) for step in range(120)]
    for start in range(0, len(readings), 20):
        monitor.ingest(batch(readings[start : start + 20]))
    c = tables.measurements.c
    with monitor.store.reading() as connection:
        sizes = connection.scalars(select(func.length(c.judgement)).order_by(c.time_us)).all()
    assert sizes[-1] < sizes[0] / 2
    assert [queries.measurement(monitor.store, identity(one))[0] for one in readings[::20]] == readings[::20]


def test_samples_that_are_all_alike_make_a_dictionary(scratch):
    with scratch.store.writing() as connection:
        packed = packing.pack_judgements(connection, [("toy", b"{}", b"{}")] * 150, "0")
        assert packing.Unpacker(connection)((*packed[0], None)) == packing.Texts(b"{}", b"{}", b"{}")


@given(st.binary(max_size=300), st.binary(max_size=300), st.integers(1, 200))
def test_an_amendment_gives_any_change_back(first, change, repeats):
    first, result = first * repeats + b"{}", first[:100] + change + first * repeats
    judgement = packing.pack_checkpoint(b"{}\n" + first)  # a frame with no dictionary

    class Connection:
        info = {}

    texts = packing.Unpacker(Connection)((None, judgement, packing.pack_amendment(first, result)))
    assert (texts.first_result, texts.result) == (first, result)


def test_names_that_look_like_other_things_stay_text(monitor):
    messages = [reading(9, instrument=name) for name in ("007", "1e3", "null", 'a"b\\', "a/b\n", "Томск 🌞")]
    for _ in range(2):
        feed(monitor, messages)
    assert [queries.measurement(monitor.store, identity(one))[0] for one in messages] == messages
