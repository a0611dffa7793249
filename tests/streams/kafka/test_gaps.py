"""A database gets every record, or says which it lacks."""

from contextlib import closing

import pytest
from kafka import KafkaProducer, TopicPartition

from streams.codec import encode
from streams.kafka.clients import administering, client_options
from streams.kafka.provision import ensure_topics
from tests.support.deployment import Deployment, await_line, contents, network
from tests.support.processes import eventually

pytestmark = pytest.mark.servers


@pytest.fixture
def site(broker, tmp_path):
    return Deployment(broker.settings(partitions=1), tmp_path / "aureole.db", tmp_path)


def expire(site, topic, before):
    with administering(site.kafka) as admin:
        admin.delete_records({TopicPartition(topic, 0): before})


def test_a_second_database_is_refused_beside_the_first_and_then_fetches_all(site):
    first, later = network(2)[:-20], network(2)[-20:]
    other = site.with_new_database()
    site.send(first)
    with site.started("worker"):
        site.await_rest()
        assert "another database" in other.aureole("worker", status=2, timeout=300).stderr.splitlines()[-1]
        assert other.handled() == 0
    site.send(later)
    for one in (other, site):  # each lacks what the other has taken from the group
        with one.started("worker"):
            one.await_rest()
    assert site.results() == len(network(2))
    assert contents(site.database) == contents(other.database)


def test_a_database_that_goes_back_under_a_running_worker_is_made_whole(site):
    first, second, third = network(1)[:10], network(1)[10:-5], network(1)[-5:]
    backup = site.with_new_database()
    with site.started("worker"):
        site.send(first)
        site.await_rest()
        site.copy_database_to(backup)
        site.send(second)
        site.await_rest()
        backup.copy_database_to(site)
        assert site.results() == len(first)
        site.send(third)
        eventually(lambda: site.results() == len(network(1)), "every message")


def test_records_that_expire_unread_are_reported(site):
    topic = site.topics.for_kind("direct_sun")
    readings = [one for one in network(1) if one.kind == "direct_sun"]
    site.send(readings[:5])
    with site.started("worker"):
        site.await_rest()
    site.send(readings[5:])
    expire(site, topic, before=8)
    gap = f"{topic}[0]@5-7: these records expired"
    assert gap in site.aureole("doctor", status=1).stdout
    with site.started("worker") as worker:
        await_line(worker, "expired")
        site.await_rest()
    assert gap in worker.log.read_text()
    assert (site.results(), site.rows("dead_letters")) == (len(readings) - 3, 1)
    assert gap in site.aureole("doctor").stdout


def test_a_rebuild_from_shortened_topics_says_so_and_withdraws_nothing(site):
    site.send(network(12, ("robot",), instruments=1))
    with site.started("worker"):
        site.await_rest()
    told, crosses = site.published_episodes(), site.topics.for_kind("cross")
    assert told
    expire(site, crosses, before=len(site.records(crosses)))
    site.aureole("replay")  # this database has them

    again = site.with_new_database()
    for _ in range(2):
        assert f"{crosses}[0]@0-" in again.aureole("replay", status=1).stderr
    with again.started("worker"):
        again.await_rest()
    assert again.stored_episodes() == {}
    assert site.published_episodes() == told


def test_only_committed_transactions_are_read_with_any_compression(site):
    ensure_topics(site.kafka)
    messages, kept = iter(network(1)), []

    def begun(name, compression=None):
        options = {"compression_type": compression, "transactional_id": f"{site.kafka.group}-{name}"}
        producer, message = KafkaProducer(**client_options(site.kafka), **options), next(messages)
        producer.init_transactions()
        producer.begin_transaction()
        producer.send(site.topics.for_kind("cross"), encode(message), b"one key").get(120)
        return producer, message

    for compression in ("gzip", "snappy", "lz4", "zstd"):
        for commits in (True, False):
            producer, message = begun(compression, compression)
            with closing(producer):
                producer.commit_transaction() if commits else producer.abort_transaction()
            kept += [message] * commits
    still_open, _ = begun("open")
    with closing(still_open), site.started("worker"):
        eventually(lambda: site.results() == 4, "the committed four")
        assert site.with_new_database().replay() == 4
        still_open.abort_transaction()
        site.await_rest()  # markers and aborted records have offsets, and must not count as lag
    assert site.results() == site.handled() == 4
    assert [site.stored(one) for one in kept] == kept
