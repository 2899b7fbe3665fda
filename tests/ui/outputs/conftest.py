import os
import pwd
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest


class Server:
    def __init__(self, programs, folder):
        self.programs, self.folder = programs, folder
        self.uri = f"dbname='postgres' host='{folder}' user='tester'"

    def call(self, program, *arguments):
        """PostgreSQL will not run as root."""
        user = "nobody" if os.geteuid() == 0 else None
        return subprocess.check_output([self.programs / program, *arguments], user=user, cwd=self.folder, text=True)

    def sql(self, statement):
        return self.call("psql", "-XqAt", "-h", self.folder, "-U", "tester", "-c", statement, "postgres").split()

    def tables(self):
        return self.sql(
            "SELECT tablename FROM pg_tables WHERE schemaname = 'public' AND tablename <> 'spatial_ref_sys'"
        )


@pytest.fixture(scope="session")
def server():
    """A PostGIS of our own, on a socket in a private folder and on no port."""
    with tempfile.TemporaryDirectory() as folder:
        if os.geteuid() == 0:
            shutil.chown(folder, pwd.getpwnam("nobody").pw_uid)
        made = Server(max(Path("/usr/lib/postgresql").glob("*/bin")), folder)
        made.call("initdb", "-N", "-A", "trust", "-U", "tester", "-E", "UTF8", "--locale=C", "data")
        options = f"-k {folder} -c listen_addresses='' -c fsync=off"
        made.call("pg_ctl", "-D", "data", "-l", "log", "-w", "-o", options, "start")
        try:
            made.sql("CREATE EXTENSION postgis")
            yield made
        finally:
            made.call("pg_ctl", "-D", "data", "-m", "immediate", "stop")


@pytest.fixture
def postgis(server):
    yield server
    for table in server.tables():
        server.sql(f'DROP TABLE "{table}" CASCADE')
