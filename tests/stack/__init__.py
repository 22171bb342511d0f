"""A pytest plugin that runs the real service: uvicorn, Celery, Valkey, and SQLite or Postgres.

`server` and `start_server` give the embedded stack, as `floqheat serve` starts it. `group` gives the
parts of a group server one by one, on each database, so that a test can kill them.
"""

from contextlib import ExitStack, closing
from itertools import count

import pytest

from tests.stack.deployments import EmbeddedServer, Group
from tests.stack.disks import SmallDisk
from tests.stack.services import Postgres

only_postgres = pytest.mark.parametrize("database_url", ["postgres"], indirect=True)
only_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """Shared by all tests, so make no token on it."""
    with closing(EmbeddedServer(tmp_path_factory.mktemp("server") / "data")) as running:
        yield running.start()


@pytest.fixture
def start_server(tmp_path):
    """`start_server(data_dir=None, workers=1, **settings)`: `max_points=10` sets FLOQHEAT_MAX_POINTS."""
    numbers = count()
    with ExitStack() as stack:

        def start(data_dir=None, workers=1, **settings):
            folder = data_dir or tmp_path / f"server-{next(numbers)}"
            return stack.enter_context(closing(EmbeddedServer(folder, workers, settings))).start()

        yield start


@pytest.fixture(scope="session")
def postgres():
    with closing(Postgres()) as cluster:
        yield cluster.start()


@pytest.fixture
def small_disk():
    with closing(SmallDisk()) as disk:
        yield disk


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request, tmp_path):
    """Of an empty database."""
    if request.param == "postgres":
        return request.getfixturevalue("postgres").create_database()
    return f"sqlite:///{tmp_path / 'floqheat.sqlite'}"


@pytest.fixture
def database(database_url, tmp_path):
    """An open database with the schema."""
    from floqheat_migrations.upgrade import upgrade
    from floqheat_store.database import Database

    with closing(Database(database_url)) as opened:
        upgrade(opened)
        yield opened
    # pytest keeps the folders of its last runs.
    (tmp_path / "floqheat.sqlite-reserve").unlink(missing_ok=True)


@pytest.fixture
def group(database, database_url, tmp_path):
    """A migrated database and a broker. The test starts APIs and workers."""
    with closing(Group(database_url, tmp_path)) as parts:
        yield parts
