"""A real PostgreSQL server of the tests' own, on loopback."""

import os
import shutil
import subprocess
import tempfile
import uuid
from contextlib import contextmanager
from pathlib import Path

import psycopg

from tests.support.processes import free_port, program


class Postgres:
    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.programs = Path(program("initdb", *sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True))).parent
        # The server refuses to run as root.
        self._user = "nobody" if os.geteuid() == 0 else None
        if self._user:
            shutil.chown(folder, self._user)
        self._run("initdb", "-D", "data", "-U", "aureole", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")

    def start(self):
        settings = f"-p {self.port} -h 127.0.0.1 -k {self.folder}"
        if "PYTEST_CURRENT_TEST" in os.environ:  # a benchmark must pay for its flushes
            settings += " -c fsync=off"
        self._run("pg_ctl", "start", "-w", "-D", "data", "-l", "log", "-o", settings)

    def stop(self):
        """As abruptly as a power cut."""
        if (self.folder / "data/postmaster.pid").exists():
            self._run("pg_ctl", "stop", "-w", "-D", "data", "-m", "immediate")

    def url(self, name):
        return f"postgresql://aureole@127.0.0.1:{self.port}/{name}"

    def new_database(self, encoding="UTF8"):
        name = f"test_{uuid.uuid4().hex}"
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} ENCODING {encoding} TEMPLATE template0")
        return self.url(name)

    def _run(self, name, *words):
        subprocess.run(
            [self.programs / name, *words], cwd=self.folder, user=self._user, check=True, capture_output=True
        )


@contextmanager
def postgres_server():
    with tempfile.TemporaryDirectory(prefix="aureole-postgres-") as folder:
        server = Postgres(Path(folder))
        server.start()
        try:
            yield server
        finally:
            server.stop()
