"""From a spec to the solvers' models.

A curve is one combination of sweep values, counted in C order. Curves become models many at a time:
they are split only where a sweep changes something of which the solvers take one a batch.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from floqheat_jobs.arrays import Floats, Indices
from floqheat_jobs.planning.building import build_model
from floqheat_jobs.rounding import rounded
from floqheat_jobs.spec.grids import grid_ends, grid_size, grid_values
from floqheat_jobs.spec.job import Spec, parameters
from floqheat_jobs.spec.matrices import Hermitian, as_array
from floqheat_jobs.spec.parameters import Address, Parameter
from floqheat_jobs.spec.rules import Count
from floqheat_jobs.spec.sweeps import FREQUENCY_ADDRESS, strands_of
from floqheat_jobs.spec.variables import Formulas, along
from floqheat_jobs.units import TIME
from floqheat_solvers.methods import METHODS
from floqheat_solvers.model import Model, Options, Transient
from floqheat_solvers.model.systems import System

# A batch holds at most this many points, or entries of Hamiltonians if each point has its own.
_BATCH_NUMBERS = 2**20
_SECONDS_A_MODEL = 5e-3

# Twelve digits would shift the drive's phase noticeably after a million periods.
_TIME_DIGITS = 15


@dataclass(frozen=True)
class Batch:
    """Points that one model can hold: their positions in the request, and the numbers of that model."""

    positions: Indices
    numbers: dict[Address, Any]


def _canonical_matrix(matrix: NDArray[Any]) -> NDArray[np.complex128]:
    hermitian = (matrix + matrix.conj().T) / 2
    return np.asarray(rounded(hermitian.real) + 1j * rounded(hermitian.imag))


class Curves:
    """The curves of a spec. Every number is rounded here, so that keys and solvers see the same one."""

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.parameters = parameters(spec)
        self.strands = strands_of(spec.sweep, self.parameters, spec.drive)
        self.swept = [strand.parameter for strand in self.strands]
        addresses = [parameter.address for parameter in self.swept]
        self._frequency = addresses.index(FREQUENCY_ADDRESS) if FREQUENCY_ADDRESS in addresses else None
        self.has_frequency_axis = spec.drive is not None and self._frequency is None
        """If not, a point is asked for at the frequency 0, which stands for its curve's own, if any."""
        self.shape = tuple(grid_size(sweep.values) for sweep in spec.sweep)
        self.count = math.prod(self.shape)
        self._formulas = Formulas(self.parameters, self.strands)
        moved = [each.parameter for each in self._formulas.fields if self._formulas.moves(each)]
        self._varying = [*self.swept, *moved]
        self.setup_seconds = (
            0.0 if all(parameter.batched for parameter in self._varying) else _SECONDS_A_MODEL
        )
        """What each curve costs before its first point, where a sweep needs one model a value."""
        self._plain = {parameter.address: self._in_solver_units(parameter) for parameter in self.parameters}

    def _in_solver_units(self, parameter: Parameter) -> Any:
        if isinstance(parameter.rule, Count):
            return parameter.value
        canonical = _canonical_matrix if isinstance(parameter.rule, Hermitian) else rounded
        value = canonical(parameter.array()) * parameter.dimension.size(self.spec.units)
        return value if value.ndim else float(value)

    @cached_property
    def values(self) -> list[Floats]:
        """The values of each swept number along its axis, in the spec's units."""
        return [rounded(grid_values(strand.values)) for strand in self.strands]

    @cached_property
    def axes(self) -> list[Floats]:
        """The same for each sweep's own parameter, without those linked to it."""
        return [rounded(grid_values(sweep.values)) for sweep in self.spec.sweep]

    @property
    def frequency_ends(self) -> tuple[float, float]:
        """The slowest and the fastest drive; 0 if there is none."""
        if self._frequency is not None:
            return grid_ends(self.strands[self._frequency].values)
        return grid_ends(self.spec.drive.frequency) if self.spec.drive else (0.0, 0.0)

    def drive_frequencies(self, curves: Indices, asked: Floats) -> Floats:
        """The frequencies at which points are solved and cached."""
        return asked if self._frequency is None else self.coordinates(curves)[self._frequency]

    @cached_property
    def times(self) -> Floats:
        """The times of a transient, in the spec's units."""
        return rounded(grid_values(self.spec.transient.times) if self.spec.transient else [], _TIME_DIGITS)

    def coordinates(self, curves: Indices) -> list[Floats]:
        """Each swept number's value on each of `curves`."""
        places = np.unravel_index(curves, self.shape) if self.shape else ()
        return [values[places[strand.axis]] for strand, values in zip(self.strands, self.values, strict=True)]

    def corners(self) -> list[Batch]:
        """The points at the sweeps' extremes, and some between for a variable, whose effect may turn."""
        telling = [self._telling_values(axis) for axis in range(len(self.shape))]
        places = np.meshgrid(*(np.arange(len(columns[0])) for columns in telling))
        ends = [values[at.ravel()] for columns, at in zip(telling, places, strict=True) for values in columns]
        return list(self._batches(ends, math.prod(len(columns[0]) for columns in telling)))

    def _telling_values(self, axis: int) -> list[Floats]:
        """Of each number on one axis, at the places where any of them is at an extreme."""
        own = [n for n, strand in enumerate(self.strands) if strand.axis == axis]
        if len(own) == 1 and not self.swept[own[0]].is_variable:
            return [rounded(grid_ends(self.strands[own[0]].values))]
        places: list[int] = []
        for n in own:
            shares = np.array([0, 0.17, 0.5, 0.71, 1] if self.swept[n].is_variable else [0, 1])
            places += np.argsort(self.values[n])[
                np.rint(shares * (self.shape[axis] - 1)).astype(int)
            ].tolist()
        return [self.values[n][list(dict.fromkeys(places))] for n in own]

    @cached_property
    def corner_models(self) -> list[Model]:
        """The same as models, at the top of the frequency axis."""
        frequency = self.frequency_ends[1] if self.has_frequency_axis else 0.0
        return [self.model(batch, np.full(len(batch.positions), frequency)) for batch in self.corners()]

    def batches(self, curves: Indices) -> Iterator[Batch]:
        return self._batches(self.coordinates(curves), len(curves))

    def _given(self, coordinates: Sequence[Floats]) -> list[tuple[Parameter, Floats]]:
        """What the expressions and the sweeps set, in the spec's units."""
        written = (formula.parameter for formula in self._formulas.fields)
        values = map(np.atleast_1d, self._formulas.values(coordinates))
        return [*zip(written, values, strict=True), *zip(self.swept, coordinates, strict=True)]

    def _batches(self, coordinates: Sequence[Floats], size: int) -> Iterator[Batch]:
        groups = [np.arange(size)]
        if self.setup_seconds:
            fixed = [np.broadcast_to(values, size) for p, values in self._given(coordinates) if not p.batched]
            order = np.lexsort(fixed)
            changes = np.diff(np.array(fixed)[:, order]).any(axis=0)
            groups = np.split(order, np.flatnonzero(changes) + 1)
        system_varies = any(p.batched and p.address[0] == "system" for p in self._varying)
        for group in filter(len, groups):
            most = _BATCH_NUMBERS
            if system_varies and len(group) > 1:
                first = self._numbers([values[group[:1]] for values in coordinates])
                most //= self.system(first).dimension ** 2
            for start in range(0, len(group), most):
                positions = group[start : start + most]
                yield Batch(positions, self._numbers([values[positions] for values in coordinates]))

    def _numbers(self, coordinates: Sequence[Floats]) -> dict[Address, Any]:
        numbers = dict(self._plain)
        for parameter, given in self._given(coordinates):
            # The solvers are quicker with a number that all points share.
            values = (given if np.ptp(given) else given[:1]) * parameter.dimension.size(self.spec.units)
            if isinstance(parameter.rule, Count):
                numbers[parameter.address] = round(values[0])
            elif not parameter.index:
                numbers[parameter.address] = values
            else:
                array = numbers[parameter.address]
                if parameter.batched:
                    array = np.broadcast_to(array, np.broadcast_shapes(array.shape, (len(values), 1, 1)))
                numbers[parameter.address] = array = array.copy()
                parameter.assign(array, values if parameter.batched else values[0])
        return numbers

    def over_curves(self, address: Address) -> Floats:
        """A single number of the model, in the solvers' units, shaped to broadcast over the sweeps."""
        axes = [along(*pair, self.strands) for pair in zip(self.strands, self.values, strict=True)]
        for parameter, values in self._given(axes):
            if parameter.address == address:
                shape = values.shape if values.size > 1 else [1] * len(self.shape)
                return values.reshape(shape) * parameter.dimension.size(self.spec.units)
        return np.full([1] * len(self.shape), self._plain[address])

    def system(self, numbers: dict[Address, Any]) -> System:
        """For a circuit this may be only a modest truncation."""
        return build_model(self.spec, numbers, np.ones(1)).system

    def model(self, batch: Batch, frequencies: Floats) -> Model:
        """The model of a batch, with one of `frequencies` for each of its points."""
        if self._frequency is not None:
            frequencies = np.where(frequencies > 0, frequencies, batch.numbers[FREQUENCY_ADDRESS])
        return build_model(self.spec, batch.numbers, frequencies)

    def models(self, curves: Indices, frequencies: Floats) -> Iterator[tuple[Indices, Model]]:
        """Of one point on each of `curves`: each batch's positions among them, and its model."""
        for batch in self.batches(curves):
            yield batch.positions, self.model(batch, frequencies[batch.positions])

    def options(self, method: str) -> Options:
        """The options as far as `method` uses them: what it ignores is left at its default."""
        given = self.spec.options
        outputs = METHODS[method].outputs.intersection(self.spec.outputs)
        return Options(
            rtol=float(rounded(given.rtol)),
            lamb_shift=given.lamb_shift,
            harmonics=given.harmonics if "harmonics" in outputs else Options().harmonics,
            outputs=frozenset(outputs),
            transient=self._transient,
            model_rtol=float(rounded(given.model_rtol)),
        )

    @cached_property
    def _transient(self) -> Transient | None:
        if self.spec.transient is None:
            return None
        state: Any = self.spec.transient.initial_state
        if not isinstance(state, str):
            state = _canonical_matrix(as_array(state) / as_array(state).trace().real)
        return Transient(self.times * TIME.size(self.spec.units), state)


def uncoupled_baths(curves: Curves) -> list[int]:
    """The baths that are coupled nowhere on the grid. Where only some points lack it, the solver says so."""
    coupled = set()
    for batch, model in zip(curves.corners(), curves.corner_models, strict=True):
        for position, (given, bath) in enumerate(zip(curves.spec.baths, model.baths, strict=False)):
            traceless = bath.coupling - bath.coupling[..., :1, :1] * np.eye(model.system.dimension)
            strength = batch.numbers.get(("baths", position, "spectrum", given.spectrum.strength), 1.0)
            if np.any(strength) and traceless.any():
                coupled.add(position)
    return [position for position in range(len(curves.spec.baths)) if position not in coupled]
