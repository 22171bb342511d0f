"""The cache key of a curve: the SHA-256 of its physics, in the solvers' units and free of labels.

The message is a digest of what a whole batch shares, followed by the numbers that can differ from point
to point. A swept number and a plain one take the same place in it, so that a map and a curve share
their points. Any change to this layout orphans every stored point.
"""

import hashlib
import json
from collections.abc import Iterator
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from floqheat_jobs.planning.models import Batch, Curves
from floqheat_jobs.spec.circuits import Circuit
from floqheat_jobs.spec.drives import Drive
from floqheat_jobs.spec.job import Spec
from floqheat_jobs.spec.parameters import Parameter, arguments
from floqheat_jobs.spec.systems import MatrixSystem
from floqheat_solvers.methods import METHODS


def curve_keys(curves: Curves, method: str, which: ArrayLike | None = None) -> list[bytes]:
    """The key of each of some curves, or of all. A point is cached under (key, frequency)."""
    chosen = np.arange(curves.count) if which is None else np.asarray(which, dtype=np.intp)
    # In the order of their names, so that moving a field within its class changes no key.
    physical = sorted(filter(lambda p: _is_physical(curves, p), curves.parameters), key=_name)
    keys = np.empty(len(chosen), dtype=object)
    for batch in curves.batches(chosen):
        shared = _shared_digest(curves, method, batch, physical)
        varying = [parameter for parameter in physical if parameter.batched]
        keys[batch.positions] = [hashlib.sha256(shared + row).digest() for row in _rows(batch, varying)]
    return list(keys)


def _name(parameter: Parameter) -> str:
    return ".".join(map(str, parameter.address))


def _is_physical(curves: Curves, parameter: Parameter) -> bool:
    """An operator enters as the matrix that is used, and not by its name; a variable by what it sets."""
    if parameter.is_variable or parameter.address[:2] == ("system", "operators"):
        return False
    drive = curves.spec.drive
    return (drive is not None and not drive.tones) or parameter.address != ("system", "drive_operator")


def _operators_used(spec: Spec) -> dict[str, str]:
    """The name of each, by the place where it is used."""
    used = {f"baths.{position}.coupling": bath.coupling for position, bath in enumerate(spec.baths)}
    used |= {f"tones.{n}": tone.target for n, tone in enumerate(spec.drive.tones if spec.drive else ())}
    return used | {f"observables.{position}": name for position, name in enumerate(spec.observables)}


def _waveform_kinds(drive: Drive) -> Any:
    return [cast(Any, tone.waveform).kind for tone in drive.tones] or cast(Any, drive.waveform).kind


def _circuit_layout(spec: Spec, circuit: Circuit) -> dict[str, Any]:
    """What its numbers do not say, with each element by its position."""

    def place(operator: str) -> tuple[int, str]:
        return circuit.position_of(operator), operator.partition(".")[2]

    return {
        "elements": [element.kind for element in circuit.elements],
        "couplings": [list(map(place, coupling.between)) for coupling in circuit.couplings],
        "operators": {use: place(name) for use, name in _operators_used(spec).items()},
    }


def _as_reals(value: Any) -> NDArray[np.float64]:
    """Little-endian floats, a complex number as two, and zero with one sign."""
    array = np.asarray(value)
    array = np.stack([array.real, array.imag], axis=-1) if np.iscomplexobj(array) else array
    return np.asarray(array + 0.0, dtype="<f8")


def _shared_digest(curves: Curves, method: str, batch: Batch, physical: list[Parameter]) -> bytes:
    spec, options = curves.spec, curves.options(method)
    arrays = {_name(p): batch.numbers[p.address] for p in physical if not p.batched}
    if not isinstance(spec.system, Circuit):
        operators = spec.system.build(**arguments(batch.numbers, ("system",))).operators
        arrays |= {use: np.asarray(operators[x], dtype=complex) for use, x in _operators_used(spec).items()}
    state: object = options.transient and options.transient.initial_state
    if options.transient:
        arrays["transient.times"] = options.transient.times
        if not isinstance(state, str):
            arrays["transient.initial_state"], state = state, "matrix"
    header = {
        "method": method,
        "version": METHODS[method].version,
        "system": spec.system.kind,
        "waveform": spec.drive and _waveform_kinds(spec.drive),
        "spectra": [bath.spectrum.kind for bath in spec.baths],
        "rtol": options.rtol,
        "lamb_shift": options.lamb_shift,
        "harmonics": options.harmonics if "harmonics" in options.outputs else None,
        "outputs": sorted(options.outputs),
        "initial_state": state,
        "arrays": [[name, np.shape(array)] for name, array in arrays.items()],
        "numbers": [_name(p) for p in physical if p.batched],
    }
    if isinstance(spec.system, Circuit):
        header["circuit"] = _circuit_layout(spec, spec.system)
    if isinstance(spec.system, MatrixSystem) and spec.system.truncated:
        header["truncated"] = True
    if METHODS[method].uses_model_rtol or batch.numbers.get(("system", "levels")) == 0:
        header["model_rtol"] = options.model_rtol
    digest = hashlib.sha256(json.dumps(header, sort_keys=True).encode())
    for array in arrays.values():
        digest.update(_as_reals(array).tobytes())
    return digest.digest()


def _rows(batch: Batch, varying: list[Parameter]) -> Iterator[bytes]:
    """The bytes of each point's own numbers, made a few megabytes at a time."""
    columns = [_as_reals(batch.numbers[p.address]).reshape(-1, _as_reals(p.array()).size) for p in varying]
    columns = [np.broadcast_to(column, (len(batch.positions), column.shape[1])) for column in columns]
    width = 8 * sum(column.shape[1] for column in columns)
    step = max(1, 2**22 // width)
    for start in range(0, len(batch.positions), step):
        block = np.hstack([column[start : start + step] for column in columns]).tobytes()
        yield from (block[at : at + width] for at in range(0, len(block), width))
