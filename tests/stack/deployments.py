"""The two ways to run the service."""

import json
import re
import signal
import sys
from contextlib import closing
from itertools import count
from pathlib import Path

from floqheat_store import tokens
from floqheat_store.database import Database
from tests.stack.api import Api
from tests.stack.probe import Probe
from tests.stack.processes import FLOQHEAT, Process, environment, floqheat
from tests.stack.services import Valkey

_SERVING = re.compile(r"serving at (http://\S+)")
#: Short enough that a fault is mended in a few seconds, and long enough for a loaded machine.
QUICK = {"lease_seconds": 3, "sweep_seconds": 0.2, "chunk_seconds": 0.01}


def served_url(process):
    return process.wait_until(lambda: _SERVING.search(process.log), "it was serving")[1]


class EmbeddedServer:
    def __init__(self, data_dir, workers=2, settings=None):
        self.data_dir = Path(data_dir)
        self._workers, self._settings = workers, settings or {}
        self.process = self.url = self.api = None

    def start(self):
        self.data_dir.parent.mkdir(parents=True, exist_ok=True)
        command = [*FLOQHEAT, "serve", "--port", 0, "--workers", self._workers, "--data-dir", self.data_dir]
        log = self.data_dir.with_name(f"{self.data_dir.name}.log")
        self.process = Process(command, log, env=environment(self._settings))
        self.url = served_url(self.process)
        self.api = Api(self.url)
        return self

    def command(self, *arguments):
        return floqheat(*arguments, data_dir=self.data_dir, **self._settings)

    def create_token(self, name):
        done = self.command("token", "create", name)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    def close(self):
        if self.api:
            self.api.close()
        if self.process and self.process.alive:
            # The second signal skips the drain.
            self.process.signal(signal.SIGTERM)
            self.process.signal(signal.SIGINT)
            self.process.wait()


class Group:
    """Its workers are the real ones, with a `probe` on the one call that solves."""

    def __init__(self, database_url, folder):
        self._folder, self._numbers = folder, count()
        self._processes, self._apis = [], []
        self.broker = Valkey(folder).start()
        self.probe = Probe(folder / "probe")
        self.settings = QUICK | {"database_url": database_url, "broker_url": self.broker.url}

    def start_api(self, *, port=0, **settings):
        process = self._start([*FLOQHEAT, "api", "--port", port], "api", self.settings | settings)
        self._apis.append(Api(served_url(process), process))
        return self._apis[-1]

    def start_worker(self, processes=1, *, version_shift=0, pauses=True, **settings):
        options = json.dumps({"version_shift": version_shift, "pauses": pauses})
        command = [sys.executable, Path(__file__).with_name("probe.py"), self.probe.folder, options]
        return self._start([*command, "worker", "--workers", processes], "worker", self.settings | settings)

    def command(self, *arguments):
        return floqheat(*arguments, **self.settings)

    def as_owner(self, api, name):
        """The same API, with a new token."""
        with closing(Database(self.settings["database_url"])) as database:
            self._apis.append(Api(api.url, api.process, tokens.create(database, name)))
        return self._apis[-1]

    def close(self):
        for api in self._apis:
            api.close()
        for process in self._processes:
            process.kill()
            # pytest shows this beside a failure.
            print(process.log[-4000:])
        self.broker.close()

    def _start(self, command, name, settings):
        log = self._folder / f"{name}-{next(self._numbers)}.log"
        self._processes.append(Process(command, log, env=environment(settings)))
        return self._processes[-1]
