from pathlib import Path

import pytest

from floqheat_jobs.data_files import fill


@pytest.fixture
def saved(tmp_path):
    """The path of a file with this content. A path stands for itself."""

    def save(content, name="table.csv"):
        if isinstance(content, Path):
            return content
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.fixture
def spectrum(saved):
    def read(content, lab=True, **options):
        part, _ = fill({"file": saved(content), **options}, "tabulated", Path(), lab=lab)
        return part["frequencies"], part["values"]

    return read


@pytest.fixture
def waveform(saved):
    return lambda content, **options: fill({"file": saved(content), **options}, "samples", Path(), lab=True)[
        0
    ]["values"]
