"""Reads bytes from a stranger in a process of their own, which has limits on its time and memory.

A file's declared sizes are not enough to go by: a library may still loop, crash or swell on a damaged one.
The two processes exchange only JSON.
"""

import contextlib
import json
import os
import pkgutil
import subprocess
import sys
from collections.abc import Callable
from typing import Any

from floqheat_jobs.data_files.text import UnreadableError
from floqheat_jobs.errors import Problem, SpecError

MOST_BYTES = 32 * 2**20
MOST_SECONDS = 30.0
MOST_MEMORY = 2**30
_SMALLER = "save a smaller part of it, or read it in Python from its path"


def run_confined(
    reader: Callable[..., dict[str, Any]], content: bytes, name: str, **options: Any
) -> dict[str, Any]:
    """`reader(content, name, **options)`, for a function of this package that gives JSON's own types."""
    if len(content) > MOST_BYTES:
        raise UnreadableError(f"it is larger than {MOST_BYTES >> 20} MB; {_SMALLER}")
    request = json.dumps(
        {
            "reader": f"{reader.__module__}:{reader.__name__}",
            "name": name,
            "memory": MOST_MEMORY,
            "options": options,
        },
        default=str,
    )
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
        "OPENBLAS_NUM_THREADS": "1",
    }
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-c", f"import {__name__} as module; module.serve()"],
            input=request.encode() + b"\n" + content,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment,
            timeout=MOST_SECONDS,
            check=True,
        )
    except subprocess.TimeoutExpired:
        raise UnreadableError(f"it takes over {MOST_SECONDS:g} s to read; {_SMALLER}") from None
    except subprocess.CalledProcessError:
        raise UnreadableError(
            f"it is damaged, or takes over {MOST_MEMORY >> 20} MB to read; {_SMALLER}"
        ) from None
    answer = json.loads(child.stdout)
    if "cause" in answer:
        raise UnreadableError(answer["cause"], answer["line"])
    if "problems" in answer:
        raise SpecError(Problem(*problem) for problem in answer["problems"])
    return dict(answer)


def serve() -> None:
    """The child: a line of JSON and the file come in, and JSON goes out."""
    request = json.loads(sys.stdin.buffer.readline())
    # Windows has no such limit, and macOS may refuse it.
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        # In case the parent dies before it can end this process.
        resource.setrlimit(resource.RLIMIT_CPU, (2 * int(MOST_SECONDS),) * 2)
        resource.setrlimit(resource.RLIMIT_AS, (request["memory"],) * 2)
    answer: dict[str, Any]
    try:
        reader = pkgutil.resolve_name(request["reader"])
        answer = reader(sys.stdin.buffer.read(), request["name"], **request["options"])
    except UnreadableError as fault:
        answer = {"cause": fault.cause, "line": fault.line}
    except SpecError as error:
        answer = {"problems": [(problem.field, problem.message) for problem in error.problems]}
    sys.stdout.write(json.dumps(answer))
