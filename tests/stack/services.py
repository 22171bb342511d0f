"""Postgres and Valkey on loopback, as processes of the test that needs them."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import psutil
import pytest

from tests.stack.processes import Process, free_port

_NOBODY = 65534


def _each(action, processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            action(process)


def _postgres_programs():
    """Debian keeps them off the PATH, in a folder for each version."""
    folders = sorted(map(str, Path("/usr/lib/postgresql").glob("*/bin")), reverse=True)
    initdb = shutil.which("initdb", path=os.pathsep.join([os.environ["PATH"], *folders]))
    assert initdb, "These tests need Postgres: install Debian's postgresql, or put its initdb on the PATH."
    return Path(initdb).resolve().parent


class Postgres:
    """Postgres refuses to run as root, so root hands it and its folder to another user."""

    def __init__(self, user="floqheat", password=None, data=None):
        self.bin = _postgres_programs()
        as_root = os.geteuid() == 0
        self._account = {"user": _NOBODY, "group": _NOBODY, "extra_groups": []} if as_root else {}
        self._folder = Path(tempfile.mkdtemp(prefix="floqheat-postgres-", dir="/tmp" if as_root else None))
        self._user, self._password = user, password
        self._numbers, self._data = count(), data or "data"
        self.port, self.process = free_port(), None
        (self._folder / "password").write_text(password or "unused")
        if as_root:
            for path in (self._folder, *self._folder.rglob("*")):
                os.chown(path, _NOBODY, _NOBODY, follow_symlinks=False)
        if data:
            self._make_folder(data)
        command = [self.bin / "initdb", "-D", self._data, "-U", user, "-E", "UTF8", "--locale=C", "--no-sync"]
        command += ["--pwfile=password", "--auth", "scram-sha-256" if password else "trust"]
        done = subprocess.run(command, cwd=self._folder, capture_output=True, text=True, **self._account)
        assert done.returncode == 0, done.stderr

    def start(self, *options):
        command = [self.bin / "postgres", "-D", self._data, "-p", self.port, "-h", "127.0.0.1", "-k", ""]
        self.process = Process([*command, *options], self._folder / "log", cwd=self._folder, **self._account)
        self.process.wait_until(
            lambda: "ready to accept connections" in self.process.log, "Postgres was ready"
        )
        return self

    def stop(self):
        """With no checkpoint and no goodbye to its clients: the next start recovers as from a crash."""
        if self.process and self.process.alive:
            self.process.signal(signal.SIGQUIT)
            self.process.wait()

    @contextmanager
    def frozen(self):
        postmaster = psutil.Process(self.process.pid)
        postmaster.suspend()
        family = [postmaster, *postmaster.children()]
        try:
            _each(psutil.Process.suspend, family)
            yield
        finally:
            _each(psutil.Process.resume, family)

    def query(self, statement, parameters=None):
        import psycopg

        address = {"host": "127.0.0.1", "port": self.port, "user": self._user, "password": self._password}
        with psycopg.connect(dbname="postgres", autocommit=True, **address) as connection:
            cursor = connection.execute(statement, parameters)
            return cursor.fetchall() if cursor.description else None

    def create_database(self, name=None, folder=None):
        """With its tables in `folder`, if one is given."""
        name = name or f"test{next(self._numbers)}"
        if folder:
            self._make_folder(folder)
            self.query(f"CREATE TABLESPACE {name} LOCATION '{folder}'")
        self.query(f"CREATE DATABASE {name}" + (f" TABLESPACE {name}" if folder else ""))
        return f"postgresql://{self._user}@127.0.0.1:{self.port}/{name}"

    def close(self):
        self.stop()
        shutil.rmtree(self._folder)

    def _make_folder(self, folder):
        folder.mkdir()
        shutil.chown(folder, self._account.get("user", os.geteuid()))


def program(name):
    """The path of a program from one of Debian's packages. The test is skipped without it."""
    path = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
    return path or pytest.skip(f"needs {name}")


class Valkey:
    def __init__(self, folder, arguments=("--save", "")):
        self._folder, self._arguments = folder, arguments
        self.port, self.process = free_port(), None
        self.url = f"redis://127.0.0.1:{self.port}/0"

    def start(self):
        """Always empty."""
        from floqheat_cli.stack.supervisor import valkey_server

        command = [valkey_server(), *self._arguments, "--port", self.port, "--bind", "127.0.0.1"]
        self.process = Process(
            [*command, "--locale-collate", "C"], self._folder / "valkey.log", cwd=self._folder
        )
        self.process.wait_until(lambda: "Ready to accept connections" in self.process.log, "Valkey was ready")
        return self

    def close(self):
        if self.process:
            self.process.kill()
