"""The arguments of the commands that users run. Their work is imported only when called for."""

import argparse
import importlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

_RUN_EXAMPLES = """\
examples:
  floqheat run q.yaml > q.csv
  floqheat run q.yaml --out q.nc --out q.mat --plot q.png
  floqheat example heat_valve | floqheat run - --local --out valve.svg
  floqheat run q.yaml --set system.bias=0 --set "methods=[secular, exact]"
"""
_FIT_EXAMPLES = """\
examples:
  floqheat fit q.yaml measured.csv --free system.delta=3.5:4.5 --background --plot fit.png
  floqheat fit q.yaml scan.dat --column f=drive.frequency --column P=heat_current --unit fW \\
      --free system.delta=3.5:4.5 --free drive.amplitude=0.01:1 --scale --out fit.json
"""
_SAVING = "save as .csv, .json, .nc, .npz, .mat, .png or .svg; may be repeated (default: print CSV)"
_EMBEDDED = "the embedded server of the data folder, started for the occasion if it is not up"


def register(subparsers: "argparse._SubParsersAction[Any]") -> None:
    def command(name: str, summary: str, handler: str, epilog: str | None = None) -> argparse.ArgumentParser:
        parser: argparse.ArgumentParser = subparsers.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=epilog,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        parser.set_defaults(handler=_lazy(handler))
        return parser

    run = command("run", "compute a spec, and save or print the result", "running:run", _RUN_EXAMPLES)
    _add_spec(run)
    _add_outputs(run)
    _add_server(run, local=True)

    _add_fit(command("fit", "fit a spec to measured heat currents", "analysis:fit", _FIT_EXAMPLES))
    _add_plot(command("plot", "draw a saved result or fit", "analysis:plot"))

    example = command("example", "print an example spec, or list them all", "shipped:example")
    example.add_argument("name", metavar="NAME", nargs="?", help="the example; without it, the list")
    example.add_argument("--data", action="store_true", help="print the simulated data that come with it")

    figures = command("figures", "redraw the four figures of the paper", "shipped:figures")
    figures.add_argument(
        "folder", metavar="FOLDER", nargs="?", type=Path, default=Path("figures"), help="default: figures"
    )
    figures.add_argument("--format", choices=("png", "svg", "pdf"), default="png", help="default: png")
    _add_server(figures, local=True)

    jobs = command("jobs", "list the server's jobs, or get, cancel or delete one", "job_commands:jobs")
    jobs.add_argument(
        "action",
        nargs="?",
        choices=("list", "get", "cancel", "delete"),
        default="list",
        help="get waits for the job, then saves or prints its result (default: list)",
    )
    jobs.add_argument("id", metavar="ID", nargs="?", help="the job to get, cancel or delete")
    jobs.add_argument("--limit", type=_count, default=20, metavar="N", help="list the newest N (default: 20)")
    jobs.add_argument("--partial", action="store_true", help="get the points there are, without waiting")
    _add_outputs(jobs)
    _add_server(jobs, local=False)


def _add_pairs(parser: argparse.ArgumentParser, flag: str, form: str, meaning: str) -> None:
    def pair(text: str) -> tuple[str, str]:
        name, equals, value = text.partition("=")
        if not (equals and name.strip()):
            raise argparse.ArgumentTypeError(f"{text!r} is not of the form {form}")
        return name.strip(), value.strip()

    parser.add_argument(
        flag, type=pair, action="append", default=[], metavar=form, help=f"{meaning}; may be repeated"
    )


def _add_spec(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("spec", metavar="SPEC", help="a JSON, YAML or TOML file; - reads standard input")
    _add_pairs(parser, "--set", "PATH=VALUE", "change a field of the spec; the value is written as in YAML")


def _add_reading(parser: argparse.ArgumentParser) -> None:
    _add_pairs(
        parser,
        "--column",
        "HEADING=NAME",
        "say what a column of the data holds, or with no NAME leave it out",
    )
    parser.add_argument("--unit", metavar="U", help="the unit of the measured powers, such as fW")
    parser.add_argument("--skip", type=int, metavar="N", help="the data's first N lines hold no point")
    parser.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="the data's decimal mark")
    parser.add_argument("--sheet", metavar="S", help="the sheet of a workbook, by name or number")


def _add_fit(fit: argparse.ArgumentParser) -> None:
    _add_spec(fit)
    fit.add_argument("data", metavar="DATA", help="the file of measured heat currents")
    _add_pairs(fit, "--free", "PATH=LOW:HIGH", "a parameter to fit, with its bounds")
    fit.add_argument("--background", action="store_true", help="fit a constant that adds to the model")
    fit.add_argument("--scale", action="store_true", help="fit a gain that multiplies the model")
    fit.add_argument("--each-bath", action="store_true", help="give each measured bath its own of these two")
    fit.add_argument(
        "--search",
        type=float,
        default=1.0,
        metavar="X",
        help="the effort of the search; 0 for none (default: 1)",
    )
    fit.add_argument("--seed", type=int, default=0, metavar="N", help="another seed gives another search")
    _add_reading(fit)
    _add_outputs(fit, "fit", "save the fit as .json, or its table as .csv; may be repeated")
    _add_server(fit, local=True, otherwise="no server")


def _add_plot(plot: argparse.ArgumentParser) -> None:
    plot.add_argument("file", metavar="FILE", help="a result or a fit, as .json or .nc")
    plot.add_argument(
        "-o",
        "--out",
        "--plot",
        action="append",
        default=[],
        metavar="PICTURE",
        help="a .png, .svg or .pdf file; may be repeated (default: FILE as .png)",
    )
    plot.add_argument("--quantity", metavar="Q", help="such as drive_power or cycle (default: heat_current)")
    plot.add_argument("--method", action="append", metavar="M", help="draw only these methods")
    plot.add_argument("--bath", action="append", metavar="B", help="draw only these baths")
    _add_pairs(plot, "--at", "AXIS=VALUE", "hold an axis at its nearest value")
    plot.add_argument("--scale", choices=("log", "linear"), help="default: whichever suits the values")
    plot.add_argument("--no-flags", action="store_true", help="leave out the marks of flagged points")
    plot.add_argument("--no-check", action="store_true", help="leave out the coupling check")
    plot.add_argument("--data", metavar="DATA", help="measured heat currents to lay over the model")
    _add_reading(plot)


def _add_outputs(parser: argparse.ArgumentParser, what: str = "result", saving: str = _SAVING) -> None:
    parser.add_argument(
        "-o",
        "--out",
        action="append",
        default=[],
        metavar="FILE",
        help=saving,
    )
    parser.add_argument(
        "--plot", action="append", default=[], metavar="FILE", help=f"draw the {what} as .png, .svg or .pdf"
    )
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress; warnings still show")


def _add_server(parser: argparse.ArgumentParser, *, local: bool, otherwise: str = _EMBEDDED) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--server",
        metavar="URL",
        help="use this server, with the token in FLOQHEAT_TOKEN (default: FLOQHEAT_SERVER, "
        f"else {otherwise})",
    )
    if local:
        where.add_argument(
            "--local", action="store_true", help="compute on this machine, with no server or cache"
        )
    parser.add_argument(
        "--data-dir", type=Path, metavar="D", help="use the embedded server of this data folder"
    )


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError("must be a whole number, 1 or more")
    return int(text)


def _lazy(target: str) -> Callable[[argparse.Namespace], int]:
    module, function = target.split(":")

    def handler(args: argparse.Namespace) -> int:
        return int(getattr(importlib.import_module(f"floqheat_cli.{module}"), function)(args))

    return handler
