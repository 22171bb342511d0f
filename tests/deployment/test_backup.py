import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from floqheat_store import tokens
from tests.stack.deployments import Group
from tests.stack.processes import floqheat, wait_for
from tests.stack.specs import assert_as_solved, grid, qubit


def test_a_backup_of_a_busy_server_is_restored_into_the_other_kind_of_database(
    group, database, postgres, tmp_path
):
    group.start_worker()
    api = group.as_owner(group.start_api(), "ada")
    finished = api.run(qubit(grid(300), name='ω "one"\u2028', outputs=["cycle"]))["id"]
    group.probe.hold(after=len(group.probe.calls()) + 1)
    running = api.submit(spec := qubit(grid(1500), bias=0.5))
    wait_for(lambda: api.job(running)["progress"]["done"], "a part of the job")

    file, done = tmp_path / "a backup? 100% #1", threading.Event()

    def keep_writing():
        written = 0
        while not done.wait(0.002):
            tokens.create(database, f"name {(written := written + 1)}")

    with ThreadPoolExecutor(1) as pool:
        writing = pool.submit(keep_writing)
        made = group.command("backup", file)
        done.set()
        writing.result()
    assert made.returncode == 0, made.stderr
    assert [path.name for path in tmp_path.glob("*backup*")] == [file.name]
    assert "is not empty" in group.command("restore", file).stderr

    (folder := tmp_path / "restored").mkdir()
    url = f"sqlite:///{folder / 'floqheat.sqlite'}" if database.on_postgres else postgres.create_database()
    with closing(Group(url, folder)) as other:
        # As under Compose, where the tables are made first.
        assert database.on_postgres or other.command("migrate").returncode == 0
        restored = other.command("restore", file)
        assert restored.returncode == 0, restored.stderr
        other.start_worker()
        copy = other.start_api()
        copy.headers = api.headers
        assert (copy.job(finished), copy.result(finished)) == (api.job(finished), api.result(finished))
        copy.ended(running)
        assert_as_solved(copy.result(running), spec)
        assert other.probe.points_begun() < 1500


def test_no_file_is_overwritten_or_left_half_written(tmp_path, small_disk):
    def complaint(*arguments):
        done = floqheat(*arguments, data_dir=tmp_path / "data")
        assert done.returncode == 1
        assert "unexpected" not in done.stderr
        return done.stderr

    (tmp_path / "notes").write_text("Not a backup. " * 100)
    assert "nothing to back up" in complaint("backup", tmp_path / "new")
    for name in ("notes", "missing"):
        assert "cannot be read as a backup" in complaint("restore", tmp_path / name)
    floqheat("migrate", data_dir=tmp_path / "data")
    assert "exists already" in complaint("backup", tmp_path / "notes")
    small_disk.fill()
    assert "full" in complaint("backup", small_disk.path / "new")
    assert [path.name for path in small_disk.path.iterdir()] == ["filler"]
