"""A real server whose worker a test can hold up, so that a job stays half done for as long as it needs."""

from contextlib import closing, contextmanager, suppress

from floqheat_migrations.upgrade import upgrade
from floqheat_store.database import Database
from tests.stack.deployments import Group
from tests.stack.specs import grid, qubit


class GatedServer:
    def __init__(self, group):
        self.group = group
        self.url = group.start_api().url
        self._jobs_made = 0

    def fresh_spec(self, num=3000, **fields):
        """A job of many chunks, with none of its points in the cache."""
        self._jobs_made += 1
        return qubit(grid(num), bias=0.3 + self._jobs_made / 1000, **fields)

    @contextmanager
    def held(self, after=1):
        """Lets `after` more chunks pass, and no others until `release` or the block's end."""
        self.group.probe.hold(after=len(self.group.probe.calls()) + after)
        try:
            yield
        finally:
            self.release()

    def release(self):
        with suppress(FileNotFoundError):
            self.group.probe.release()


@contextmanager
def gated_server(folder, *, worker=True):
    url = f"sqlite:///{folder / 'floqheat.sqlite'}"
    with closing(Database(url)) as database:
        upgrade(database)
    with closing(Group(url, folder)) as group:
        if worker:
            group.start_worker(lease_seconds=60)
        yield GatedServer(group)
