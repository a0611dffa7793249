"""Queued notices take little space, and come back whole and in order."""

from sqlalchemy import func, select, update

from streams.store import outbox, tables
from tests.support.monitoring import batch
from tests.support.sunlight import reading

READINGS = [reading(7 + step / 120, aod=0.2 + step / 9999) for step in range(700)]


def queue(monitor, readings):
    notices = monitor.ingest(batch(readings)).notices
    with monitor.store.writing() as connection:
        outbox.post(connection, notices)
    return notices


def test_results_are_queued_in_a_fraction_of_their_json(monitor):
    notices = queue(monitor, READINGS)
    with monitor.store.reading() as connection:
        queued_bytes = connection.scalar(select(func.sum(func.length(tables.outbox.c.notices))))
    assert queued_bytes < sum(len(notice.body) for notice in notices) / 5
    published = []
    while (queued := outbox.unpublished(monitor.store)).ids:
        assert len(queued.notices) < len(notices)
        published += queued.notices
        outbox.mark_published(monitor.store, queued.ids)
    assert published == notices


def test_a_damaged_row_is_reported_and_holds_up_no_other(monitor, caplog):
    queue(monitor, READINGS[:3])
    with monitor.store.writing() as connection:
        connection.execute(update(tables.outbox).values(notices=b"damaged"))
    later = queue(monitor, READINGS[3:5])
    ids, notices = outbox.unpublished(monitor.store)
    assert (len(ids), notices) == (2, later)
    assert "3 queued notices cannot be read" in caplog.text
