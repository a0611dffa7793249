"""Workers on PostgreSQL, and the disturbances that befall them and their servers."""

import os
import random
import signal
from contextlib import contextmanager
from pathlib import Path

import psycopg

from tests.support.deployment import await_line
from tests.support.processes import eventually

# After SIGUSR1 the worker freezes just before it commits a batch, with all its locks held.
FREEZING_IN_A_TRANSACTION = """
import signal, sqlalchemy, traceback
armed = []
signal.signal(signal.SIGUSR1, lambda *_: armed.append(True))
@sqlalchemy.event.listens_for(sqlalchemy.Engine, "commit")
def freeze(_):
    if armed and any(frame.name == "_ingest" for frame in traceback.extract_stack()):
        armed.clear()
        signal.raise_signal(signal.SIGSTOP)
"""
REFUSING_WRITES = """
CREATE OR REPLACE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql
AS $$ BEGIN RAISE disk_full USING MESSAGE = 'the disk is full'; END $$;
CREATE TRIGGER refusing BEFORE INSERT ON messages EXECUTE FUNCTION refuse()
"""


@contextmanager
def postgres_frozen(postgres):
    """The tests' own server hangs during the block, with each of its sessions."""
    server = int((postgres.folder / "data/postmaster.pid").read_text().split()[0])
    os.kill(server, signal.SIGSTOP)
    sessions = [int(pid) for pid in Path(f"/proc/{server}/task/{server}/children").read_text().split()]
    try:
        for pid in sessions:
            os.kill(pid, signal.SIGSTOP)
        yield
    finally:
        for pid in [*sessions, server]:
            os.kill(pid, signal.SIGCONT)


class Chaos:
    """Each disturbance is a context manager, which lasts for its block. Messages must keep coming meanwhile."""

    def __init__(self, site, cluster, postgres, stack, seed=0, patch=""):
        self.site, self.cluster, self._postgres, self._stack = site, cluster, postgres, stack
        self._random, self._patch, self.workers = random.Random(seed), FREEZING_IN_A_TRANSACTION + patch, []

    def add_a_worker(self):
        self.workers.append(self._stack.enter_context(self.site.started("worker", patch=self._patch)))
        await_line(self.workers[-1], "Working on")

    def stop_a_worker(self):
        worker = self._any_worker()
        worker.terminate()
        assert worker.wait(60) == 0, worker.log.read_text()

    @contextmanager
    def killed_worker(self):
        self._any_worker().kill()
        yield
        self.add_a_worker()

    @contextmanager
    def frozen_worker(self):
        worker = self._random.choice(self.workers)
        worker.send_signal(signal.SIGUSR1)
        try:
            eventually(lambda: "(stopped)" in Path(f"/proc/{worker.pid}/status").read_text(), "the worker to freeze")
            yield
        finally:
            worker.send_signal(signal.SIGCONT)

    @contextmanager
    def killed_broker(self):
        broker = self._random.choice(list(self.cluster.brokers.values()))
        broker.stop()
        try:
            yield
        finally:
            broker.start()
        self.cluster.await_in_sync()

    @contextmanager
    def frozen_broker(self, broker=None):
        with (broker or self.cluster.coordinator_of(self.site.kafka)).frozen():
            yield
        self.cluster.await_in_sync()

    @contextmanager
    def stopped_database(self):
        """It is back when the block begins."""
        complaint = self._awaiting("check that PostgreSQL is running")
        self._postgres.stop()
        try:
            complaint()
        finally:
            self._postgres.start()
        yield

    @contextmanager
    def all_killed_while_writes_fail(self, once=lambda: True):
        """The kill waits for the condition `once`. New workers are there when the block begins."""
        complaint = self._awaiting("the disk is full")
        with psycopg.connect(self.site.database, autocommit=True) as connection:
            connection.execute(REFUSING_WRITES)
            complaint()
            eventually(once, "the moment to kill")
            killed = [self._any_worker().kill() for _ in list(self.workers)]
            connection.execute("DROP TRIGGER refusing ON messages")
        for _ in killed:
            self.add_a_worker()
        yield

    @contextmanager
    def rebuilt_database(self):
        """The block runs beside the replay."""
        workers = len(self.workers)
        for _ in range(workers):
            self.stop_a_worker()
        with psycopg.connect(self.site.database, autocommit=True) as connection:
            connection.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        for _ in range(workers):
            self.add_a_worker()
        with self.site.started("replay") as replay:
            yield
            replay.wait(600)
        await_line(replay, "Replayed")

    def _any_worker(self):
        return self.workers.pop(self._random.randrange(len(self.workers)))

    def _awaiting(self, words):
        """A function that waits until a worker has said the words, from now on."""
        heard = {worker.log: len(worker.log.read_text()) for worker in self.workers}
        return lambda: eventually(
            lambda: any(words in log.read_text()[length:] for log, length in heard.items()),
            f"a worker to say {words!r}",
        )
