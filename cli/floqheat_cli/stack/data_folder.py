"""The data folder: its database, and the record and locks by which commands find its server."""

import fcntl
import json
import os
import sys
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import IO
from urllib.parse import quote

from floqheat_store.errors import SetupError
from floqheat_store.settings import Settings


@dataclass(frozen=True)
class ServerRecord:
    url: str
    token: str
    broker_url: str
    pid: int
    #: Whether it was started for a command, and stops when no command uses it.
    while_used: bool


class DataFolder:
    def __init__(self, path: Path | None) -> None:
        self.path = Path(path or os.environ.get("FLOQHEAT_DATA_DIR") or _default()).expanduser().absolute()
        self.database = self.path / "floqheat.sqlite"
        self.record = self.path / "server.json"
        self.log = self.path / "server.log"

    def create(self) -> None:
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            usable, reason = os.access(self.path, os.W_OK | os.X_OK), "it is not writable"
        except OSError as error:
            usable, reason = (
                False,
                "it is a file" if isinstance(error, FileExistsError) else str(error.strerror),
            )
        if not usable:
            raise SetupError(
                f"{self.path} cannot be the data folder: {reason}. Give another with --data-dir."
            )

    def settings(self) -> Settings:
        """The environment's, with this folder's database unless another is named."""
        settings = Settings.from_environment()
        if settings.database_url:
            return settings
        self.create()
        return replace(settings, database_url=f"sqlite:///{quote(str(self.database))}")

    def server_lock(self) -> IO[bytes]:
        """A server holds it exclusively, until its last process has ended."""
        return (self.path / "server.lock").open("ab")

    def users_lock(self) -> IO[bytes]:
        """Each command that uses the server holds it shared."""
        return (self.path / "users.lock").open("ab")

    def is_served(self) -> bool:
        if not self.path.is_dir():
            return False
        with self.server_lock() as lock:
            return not try_lock(lock, fcntl.LOCK_SH)

    def running_server(self) -> ServerRecord | None:
        """None also while a server starts or stops."""
        if not self.is_served():
            return None
        try:
            written = json.loads(self.record.read_bytes())
        except FileNotFoundError:
            return None
        return ServerRecord(**{field.name: written[field.name] for field in fields(ServerRecord)})

    def publish(self, record: ServerRecord) -> None:
        draft = self.record.with_suffix(".draft")
        draft.unlink(missing_ok=True)
        # It holds a token, so it is for this user's eyes alone.
        draft.touch(mode=0o600, exist_ok=False)
        draft.write_text(json.dumps(asdict(record)))
        draft.replace(self.record)


def try_lock(file: IO[bytes], mode: int) -> bool:
    try:
        fcntl.flock(file, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _default() -> Path:
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Application Support" / "floqheat"
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "floqheat"
