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
    "paper_figure_1",
    "paper_figure_2",
    "paper_figure_3",
    "paper_figure_4",
)


def names() -> list[str]:
    return list(_NAMES)


def text(name: str) -> str:
    """The example's YAML, comments included."""
    wanted = name.strip().lower().replace("-", "_").removesuffix(".yaml")
    if wanted not in _NAMES:
        nearest = difflib.get_close_matches(wanted, _NAMES, n=1)
        remedy = f"did you mean {nearest[0]}?" if nearest else f"choose from {', '.join(_NAMES)}"
        raise SpecError([Problem("", f"there is no example {name!r}; {remedy}")])
    return resources.files(__name__).joinpath(f"{wanted}.yaml").read_text(encoding="utf-8")


def summary(name: str) -> str:
    return text(name).partition("\n")[0].removeprefix("# ")
