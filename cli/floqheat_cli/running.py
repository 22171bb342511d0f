"""`floqheat run`."""

import argparse
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from floqheat.errors import JobError
from floqheat_cli.backend import follow_up, solver
from floqheat_cli.outputs import Outputs
from floqheat_jobs.errors import SpecError
from floqheat_jobs.planning.admission import admit
from floqheat_jobs.planning.limits import LOCAL_LIMITS
from floqheat_jobs.reading import decode_spec, load_spec
from floqheat_jobs.spec import Spec


def run(args: argparse.Namespace) -> int:
    spec = read_spec(args)
    outputs = Outputs(args, source=args.spec)
    # The limits of size and work are the server's to set; what no server could run is refused here.
    admit(spec, LOCAL_LIMITS)
    outputs.warm_up()
    with ThreadPoolExecutor(1) as background, ExitStack() as server:
        compute = server.enter_context(solver(args, quiet=args.quiet))
        try:
            result = compute(spec)
        except JobError as error:
            advice = f"Get them with: {follow_up('get', error.job, args)} --partial"
            raise JobError(f"{error} {advice}", error.job) from None
        # The embedded server stops while the files are written.
        background.submit(server.pop_all().close)
        outputs.write(result)
    return 0


def read_spec(args: argparse.Namespace) -> Spec:
    """The spec that the arguments name, with what they set."""
    source = decode_spec(sys.stdin.buffer.read(), "standard input") if args.spec == "-" else Path(args.spec)
    spec = load_spec(source)
    return spec.changed({path: _value(path, text) for path, text in args.set}) if args.set else spec


def _value(path: str, text: str) -> object:
    if not text:
        # YAML would read it as null, so a shell's unset variable would silently give the default.
        raise SpecError(f"--set {path}=: give a value, or null for the default.")
    if path.rpartition(".")[2] == "name":
        return text
    return decode_spec(f"value: {text}".encode(), f"--set {path}", "yaml")["value"]
