"""Saving to a path, and loading from one."""

import os
import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import orjson

from floqheat_jobs.errors import FileError, FloqheatError
from floqheat_jobs.formats import netcdf, table
from floqheat_jobs.formats.registry import FORMATS, write, write_picture
from floqheat_jobs.results.document import Document

T = TypeVar("T")

_EXTENSIONS = (*(f".{known.extension}" for known in FORMATS.values()), ".pdf")


def check_destination(path: str | os.PathLike[str], extensions: Sequence[str] = _EXTENSIONS) -> Path:
    """The path, once it is known that `save` could write there. Leaves nothing behind."""
    file = Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises on an unknown user)
    if file.suffix.lower() not in extensions:
        raise FileError(f"cannot save {file}: end the name with one of {', '.join(extensions)}")
    with _explained(file):
        if file.is_dir():
            raise FileError(f"cannot save {file}: it is a folder; name a file")
        if not file.parent.is_dir():
            raise FileError(f"cannot save {file}: there is no folder {file.parent}; make it first")
        if file.exists() and not os.access(file, os.W_OK):
            raise FileError(f"cannot save {file}: it is read-only; choose another name")
        draft = _draft_of(file)
        draft.touch(exist_ok=False)
        draft.unlink()
    return file


def save(result: Document, path: str | os.PathLike[str]) -> None:
    """Writes the format that the extension names."""
    file = check_destination(path)
    name = file.suffix.lower().removeprefix(".")
    with replacing(file) as stream:
        if name == "pdf":
            write_picture(name, result, stream)
        else:
            write(result, name, stream)
    if name == "csv":
        table.warn_if_too_wide(result)


@contextmanager
def replacing(file: Path) -> Iterator[BinaryIO]:
    """A stream whose content takes the place of `file` only once it is whole."""
    with _explained(file):
        draft = _draft_of(file)
        try:
            with draft.open("xb") as stream:
                yield stream
            if file.exists():
                draft.chmod(file.stat().st_mode)
            draft.replace(file.resolve())
        finally:
            draft.unlink(missing_ok=True)


def load(path: str | os.PathLike[str], from_dict: Callable[[Any], T]) -> T | Document:
    """What `from_dict` makes of a JSON file that floqheat saved, or the result in a NetCDF file."""
    file = Path(os.path.expanduser(path))  # noqa: PTH111
    try:
        data = file.read_bytes()
    except OSError as error:
        raise FileError(f"cannot load {file}: {error.strerror}") from None
    try:
        if data.startswith(b"CDF"):
            return netcdf.read(data)
        # A shell's redirection on Windows adds a byte-order mark, or makes it UTF-16.
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return from_dict(orjson.loads(text))
    except (orjson.JSONDecodeError, UnicodeDecodeError):
        raise FileError(
            f"cannot load {file}: it is cut short, or neither JSON nor NetCDF as floqheat saves them; "
            "only .json and .nc load back"
        ) from None
    except FloqheatError as error:
        raise FileError(f"cannot load {file}: {error}") from None


def _draft_of(file: Path) -> Path:
    return file.resolve().with_name(f".floqheat-{secrets.token_hex(6)}.part")


@contextmanager
def _explained(file: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FileError(f"cannot save {file}: {error.strerror or error}") from None
