"""A PostGIS server for the tests of database outputs."""

import os
import pwd
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

UNPRIVILEGED_USER = "nobody"
"""PostgreSQL will not run as root."""


def is_root():
    return os.geteuid() == 0


class PostgresServer:
    """A server whose data and socket are in `folder`, with the executables in `programs`."""

    def __init__(self, programs, folder):
        self.programs = programs
        self.folder = folder
        self.uri = f"dbname='postgres' host='{folder}' user='tester'"

    def call(self, program, *arguments):
        """Runs one of PostgreSQL's programs and returns its output."""
        user = None
        if is_root():
            user = UNPRIVILEGED_USER
        return subprocess.check_output([self.programs / program, *arguments], user=user, cwd=self.folder, text=True)

    def sql(self, statement):
        """Returns the rows of the result, with "|" between the columns."""
        return self.call("psql", "-XqAt", "-h", self.folder, "-U", "tester", "-c", statement, "postgres").split()

    def tables(self):
        """Returns the names of the tables that the tests have made."""
        return self.sql(
            "SELECT tablename FROM pg_tables WHERE schemaname = 'public' AND tablename <> 'spatial_ref_sys'"
        )


@pytest.fixture(scope="session")
def server():
    """A PostGIS of our own, on a socket in a private folder and on no port."""
    newest_programs = max(Path("/usr/lib/postgresql").glob("*/bin"))
    with tempfile.TemporaryDirectory() as folder:
        if is_root():
            shutil.chown(folder, pwd.getpwnam(UNPRIVILEGED_USER).pw_uid)
        postgres = PostgresServer(newest_programs, folder)
        postgres.call("initdb", "-N", "-A", "trust", "-U", "tester", "-E", "UTF8", "--locale=C", "data")
        options = f"-k {folder} -c listen_addresses='' -c fsync=off"
        postgres.call("pg_ctl", "-D", "data", "-l", "log", "-w", "-o", options, "start")
        try:
            postgres.sql("CREATE EXTENSION postgis")
            yield postgres
        finally:
            postgres.call("pg_ctl", "-D", "data", "-m", "immediate", "stop")


@pytest.fixture
def postgis(server):
    """The server, emptied after the test."""
    yield server
    for table in server.tables():
        server.sql(f'DROP TABLE "{table}" CASCADE')
