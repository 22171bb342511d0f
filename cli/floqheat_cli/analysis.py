"""`floqheat fit` and `floqheat plot`."""

import argparse
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from floqheat_cli.backend import connect, named_server
from floqheat_cli.outputs import PICTURES, spare
from floqheat_cli.running import read_spec
from floqheat_jobs.data_files import Data, read_data
from floqheat_jobs.errors import SpecError
from floqheat_jobs.fitting import outcome
from floqheat_jobs.formats import check_destination, replacing
from floqheat_jobs.plots import write_figure
from floqheat_jobs.results.metadata import as_text
from floqheat_jobs.spec.rules import Number


def fit(args: argparse.Namespace) -> int:
    # SciPy's optimisers take a second to import, which a plot should not wait for.
    from floqheat_jobs.fitting import fitter

    spec, data = read_spec(args), _data(args)
    if not args.free:
        raise SpecError("name a parameter to fit, with its bounds, as in --free system.delta=3.5:4.5")
    for path, bounds in args.free:
        if bounds.count(":") != 1:
            raise SpecError(f"--free {path}={bounds}: give the two bounds as LOW:HIGH")
    # Checked beforehand, so that no finished fit meets a bad file name.
    files = [check_destination(name, outcome.EXTENSIONS) for name in args.out]
    files += [check_destination(name, PICTURES) for name in args.plot]
    spare(files, {"spec": args.spec, "data": args.data})
    linear: Any = "each" if args.each_bath else True
    with ExitStack() as stack:
        is_served = not args.local and (named_server(args) or args.data_dir)
        found = (stack.enter_context(connect(args))[0].fit if is_served else fitter.fit)(
            spec,
            data,
            {path: bounds.split(":") for path, bounds in args.free},
            background=args.background and linear,
            scale=args.scale and linear,
            search=args.search,
            seed=args.seed,
            progress=not args.quiet,
        )
    # Not every console has χ.
    encoding = sys.stdout.encoding or "utf-8"
    print(repr(found).encode(encoding, "replace").decode(encoding), flush=True)
    for file in files:
        found.save(file)
    if not found.complete:
        raise KeyboardInterrupt
    return 0


def plot(args: argparse.Namespace) -> int:
    saved = outcome.load(args.file)
    files = [check_destination(name, PICTURES) for name in args.out or [Path(args.file).with_suffix(".png")]]
    spare(files, {"saved file": args.file})
    options = {
        "quantity": args.quantity,
        "methods": args.method,
        "baths": args.bath,
        "at": {axis: _number(f"--at {axis}", value) for axis, value in args.at} or None,
        "data": args.data and _data(args),
        "flags": False if args.no_flags else None,
        "check": False if args.no_check else None,
    }
    chosen = {name: value for name, value in options.items() if value is not None}
    is_fit = isinstance(saved, outcome.Fit)
    if is_fit and chosen:
        raise SpecError(f"{args.file} is a fit, whose plot takes no option but --scale")
    figure = saved.plot(figure=Figure(), scale=args.scale, **chosen)
    result = saved.result if is_fit else saved
    description = as_text({"spec": result.spec, "provenance": result.provenance})
    for file in files:
        with replacing(file) as stream:
            write_figure(figure, stream, file.suffix.lower().removeprefix("."), description=description)
        print(file)
    return 0


def _number(option: str, text: str) -> float:
    try:
        return Number(None).read(text)
    except SpecError as error:
        raise error.under(option) from None


def _data(args: argparse.Namespace) -> Data:
    columns = {heading: name or None for heading, name in args.column} or None
    return read_data(
        args.data, columns, unit=args.unit, skip=args.skip, decimal=args.decimal, sheet=args.sheet
    )
