"""Results of every shape that a file or a picture has to hold."""

import warnings
from functools import cache

import numpy as np

from floqheat_jobs.errors import AccuracyWarning
from floqheat_jobs.planning.plan import Plan
from floqheat_jobs.planning.records import compute
from floqheat_jobs.result import Result
from floqheat_jobs.results.assembly import assemble
from floqheat_jobs.solve import solve
from tests.jobs import devices, specs

ODD_NAMES = ["=A1", 'r/é, "左" $x^$', "real", "_A1"]
OUTPUTS = ["contributions", "harmonics", "cycle", "quasienergies", "populations"]
BOTH = ["floquet_redfield", "secular"]
TRANSIENT = {"times": np.linspace(0, 50, 9), "initial_state": "excited"}


def lab(frequency, **fields):
    system = {"kind": "qubit", "delta": 4.0, "bias": 1.2}
    bath = specs.bath(temperature=60.0, spectrum=specs.drude(cutoff=80.0))
    return specs.qubit(frequency, 1.6, units="lab", system=system, baths=[bath], **fields)


SPECS = {
    "curve": specs.qubit((1.5, 0.8, 1.1, 0.8), methods=BOTH),
    "outputs": specs.qubit(methods=[*BOTH, "instantaneous"], outputs=OUTPUTS),
    "peaks": specs.qubit({"start": 0.45, "stop": 1.4, "num": 20, "refine": True}),
    "no axes": specs.undriven(specs.two_baths(methods=BOTH, outputs=["populations"])),
    "machine": specs.two_baths(frequency=(0.05, 0.8, 1.5)),
    "transient": specs.qubit(methods=["secular", "frozen_markov"], transient=TRANSIENT, outputs=OUTPUTS[3:]),
    "lab map": specs.swept(lab(np.linspace(3, 6, 8)), ("system.bias", np.linspace(0, 2, 7))),
    "three axes": specs.swept(specs.qubit(), ("system.bias", [0, 0.2, 0.4]), ("drive.amplitude", [0.1, 0.2])),
    "nulls": specs.swept(specs.qubit(), ("baths.bath.spectrum.alpha", [0, 3e-4])),
    "circuit": specs.swept(
        devices.driven_transmon(observables=["q.number", "q.charge"], methods=BOTH),
        ("system.elements.q.flux", [0.2, 0.25]),
    ),
    "no bath": specs.ladder(baths=[], methods=["secular"], transient={"times": [0, 5]}, observables=["x"]),
    "odd names": specs.swept(
        specs.qubit(name="=1+1; $\\nonsense{$ <b>名", baths=[specs.bath(name) for name in ODD_NAMES]),
        (f"baths.{ODD_NAMES[1]}.temperature", [0.1, 0.2]),
    ),
}
NAMES = [*SPECS, "partial", "empty"]


@cache
def result(name):
    """Shared between tests, so leave it unchanged."""
    if name in ("partial", "empty"):
        plan = Plan(specs.two_baths(frequency=(0.6, 0.8, 1.5), outputs=["harmonics"]))
        records = compute(plan.curves, "floquet_redfield", [0, 0, 0], plan.frequencies)
        done = np.array([False, name == "partial", False])
        return Result.of(assemble(plan, {"floquet_redfield": records}, {"floquet_redfield": done}))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        return solve(SPECS[name])
