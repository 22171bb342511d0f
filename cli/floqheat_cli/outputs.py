"""What becomes of a result: files or standard output, and a word on the points not to trust."""

import argparse
import importlib
import os
import sys
import threading
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from floqheat_jobs import formats
from floqheat_jobs.catalog import describe_methods
from floqheat_jobs.errors import FileError
from floqheat_jobs.formats.table import warn_if_too_wide
from floqheat_jobs.result import Result
from floqheat_jobs.results import coupling

PICTURES = (".png", ".svg", ".pdf")
_LIBRARIES = {".nc": ["xarray", "scipy.io"], ".mat": ["scipy.io"]} | {
    picture: ["floqheat_jobs.plots", "matplotlib.backends.backend_agg"] for picture in PICTURES
}


def spare(files: Iterable[Path], inputs: dict[str, str | None]) -> None:
    """Refuses to write over any of a command's inputs, which are given by what they are."""
    for file in filter(Path.exists, files):
        for kind, name in inputs.items():
            if name and (source := Path(os.path.expanduser(name))).exists() and file.samefile(source):  # noqa: PTH111
                raise FileError(f"{file} is the {kind} itself; save under another name")


class Outputs:
    """Checked when made, so that no computed result meets a bad file name."""

    def __init__(self, args: argparse.Namespace, source: str | None = None) -> None:
        for name in args.plot:
            if Path(name).suffix.lower() not in PICTURES:
                raise FileError(f"--plot {name}: end the name with one of {', '.join(PICTURES)}")
        self._prints = not args.out or "-" in args.out
        self._files = [formats.check_destination(name) for name in [*args.out, *args.plot] if name != "-"]
        spare(self._files, {"spec": source})

    def warm_up(self) -> None:
        """Load the writers' libraries while the server starts and the job runs."""

        def load() -> None:
            for file in self._files:
                for module in _LIBRARIES.get(file.suffix.lower(), ()):
                    importlib.import_module(module)

        threading.Thread(target=load).start()

    def write(self, result: Result) -> None:
        report_flags(result)
        failures = []
        for file in self._files:
            try:
                formats.save(result, file)
            except FileError as error:
                failures.append(str(error))
        if self._prints:
            formats.write_to_stdout(result, "csv")
            warn_if_too_wide(result)
        if failures:
            raise FileError("; ".join(failures))


def report_flags(result: Result) -> None:
    counts: dict[str, list[str]] = defaultdict(list)
    for method, values in result.methods.items():
        for flag, points in values.get("flags", {}).items():
            if len(points):
                counts[flag].append(f"{len(points)} point{'s' * (len(points) > 1)} of {method}")
    if counts:
        sentences = describe_methods()["flags"]
        for flag, where in counts.items():
            print(f"flagged {flag}: {', '.join(where)}. {sentences.get(flag, '')}".rstrip(), file=sys.stderr)
    if outcome := coupling.summary(result):
        print(outcome, file=sys.stderr)
    if not result.complete:
        print("warning: the result is partial; its missing points are empty", file=sys.stderr)
