"""The shipped examples."""

from floqheat_jobs import examples
from floqheat_jobs.reading import decode_spec
from floqheat_jobs.spec import Spec, parse_spec


def example(name: str) -> Spec:
    """The spec of a shipped example, such as `driven_qubit`. The command `floqheat example` lists them."""
    return parse_spec(decode_spec(examples.text(name).encode(), name))
