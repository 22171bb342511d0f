"""The shipped example specs: YAML files in this package, each opening with a one-line summary."""

import difflib
from importlib import resources

from floqheat_jobs.errors import Problem, SpecError

# In the order that a new user should meet them.
_NAMES = (
    "driven_qubit",
    "relaxation",
    "flux_qubit_map",
    "heat_valve",
    "otto_refrigerator",
    "minimal_engine",
    "growing_coupling",
    "transmon_heat_valve",
    "flux_qubit_bolometer",
    "transmon_refrigerator",
    "flux_map_fit",
    "paper_figure_1",
    "paper_figure_2",
    "paper_figure_3",
    "paper_figure_4",
)


def names() -> list[str]:
    return list(_NAMES)


def _known(name: str) -> str:
    wanted = name.strip().lower().replace("-", "_").removesuffix(".yaml")
    if wanted not in _NAMES:
        nearest = difflib.get_close_matches(wanted, _NAMES, n=1)
        remedy = f"did you mean {nearest[0]}?" if nearest else f"choose from {', '.join(_NAMES)}"
        raise SpecError([Problem("", f"there is no example {name!r}; {remedy}")])
    return wanted


def text(name: str) -> str:
    """The example's YAML, comments included."""
    return resources.files(__name__).joinpath(f"{_known(name)}.yaml").read_text(encoding="utf-8")


def data(name: str) -> bytes:
    """The CSV file of simulated data that comes with an example."""
    files = {each: resources.files(__name__).joinpath(f"{each}.csv") for each in _NAMES}
    if not name or not files[_known(name)].is_file():
        having = ", ".join(each for each, file in files.items() if file.is_file())
        raise SpecError(f"name an example that comes with data: {having}")
    return files[_known(name)].read_bytes()


def summary(name: str) -> str:
    return text(name).partition("\n")[0].removeprefix("# ")
