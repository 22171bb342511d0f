import pytest

from floqheat_store.database import Database
from floqheat_store.errors import SetupError
from floqheat_store.settings import Settings


def test_numbers_are_read_as_people_write_them():
    given = {"FLOQHEAT_MAX_POINTS": "5e6", "FLOQHEAT_LEASE_SECONDS": " 2.5", "FLOQHEAT_MAX_NESTING": ""}
    assert Settings.from_environment(given) == Settings(max_points=5_000_000, lease_seconds=2.5)


@pytest.mark.parametrize("text", ["many", "0", "-1", "1.5", "nan", "inf"])
def test_a_bad_number_is_refused_by_name(text):
    with pytest.raises(SetupError, match="FLOQHEAT_MAX_POINTS"):
        Settings.from_environment({"FLOQHEAT_MAX_POINTS": text})


@pytest.mark.parametrize("url", ["mysql://host/name", "sqlite://", "nonsense", "postgresql://host:port/name"])
def test_a_database_that_cannot_serve_is_refused(url):
    with pytest.raises(SetupError, match="FLOQHEAT_DATABASE_URL"):
        Database(url)
