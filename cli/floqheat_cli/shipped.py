"""`floqheat example` and `floqheat figures`."""

import argparse
import sys

from floqheat_jobs import examples
from floqheat_jobs.errors import FileError


def example(args: argparse.Namespace) -> int:
    if args.data:
        sys.stdout.write(examples.data(args.name or "").decode())
        return 0
    if args.name is not None:
        sys.stdout.write(examples.text(args.name))
        return 0
    width = max(map(len, examples.names()))
    for name in examples.names():
        print(f"{name:{width}}  {examples.summary(name)}")
    return 0


def figures(args: argparse.Namespace) -> int:
    from floqheat_cli.backend import solver
    from floqheat_jobs.formats import check_destination, replacing
    from floqheat_jobs.plots import paper, write_figure

    try:
        args.folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"cannot make the folder {args.folder}: {error.strerror}") from None
    paths = {name: check_destination(args.folder / f"{name}.{args.format}") for name in paper.FIGURES}
    with solver(args) as compute:
        for name, path in paths.items():
            figure = paper.FIGURES[name](compute)
            with replacing(path) as file:
                write_figure(figure, file, args.format)
            print(path, flush=True)
    return 0
