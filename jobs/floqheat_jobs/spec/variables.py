"""A spec's variables, and the numbers of the model that are expressions in them."""

import keyword
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter

import numpy as np

from floqheat_jobs.arrays import Floats
from floqheat_jobs.errors import Problem, SpecError
from floqheat_jobs.rounding import rounded
from floqheat_jobs.spec.expressions import CONSTANTS, Expression
from floqheat_jobs.spec.grids import grid_size, grid_values
from floqheat_jobs.spec.matrices import HERMITIAN_WITHIN, ComplexMatrix, Hermitian
from floqheat_jobs.spec.parameters import Parameter
from floqheat_jobs.spec.rules import Number, Rule, read_named
from floqheat_jobs.spec.sweeps import Strand
from floqheat_jobs.spec.wording import shown

MOST_VARIABLES = 64
MOST_EXPRESSIONS = 1024
VARIABLE = Number(None, formula=True)

_MOST_OPERATIONS = 5e7
"""On single numbers, to check all expressions over a whole sweep: about a second."""
_NAME = re.compile(r"[A-Za-z_]\w{0,63}", re.ASCII)


class Variables(Rule):
    """Numbers by name, each of which may be an expression in the others."""

    def read(self, value: object) -> dict[str, float]:
        return read_named(_read_variable, value, MOST_VARIABLES, "variables", "{name: number}")


def _read_variable(name: object, given: object) -> tuple[str, float]:
    if not (isinstance(name, str) and _NAME.fullmatch(name)):
        raise SpecError("will not do as a name; use letters, digits and _, with a letter first.")
    if keyword.iskeyword(name) or name in CONSTANTS:
        raise SpecError(f"is a reserved word; choose another name, such as {name}_.")
    return name, VARIABLE.read(given)


@dataclass(frozen=True, eq=False)
class Formula:
    """One number of the model, and the expression that gives it."""

    parameter: Parameter
    expression: Expression


def _formulas_in(parameter: Parameter) -> Iterator[Formula]:
    def within(value: object, index: tuple[int, ...], imaginary: bool) -> Iterator[Formula]:
        if isinstance(value, Expression):
            yield Formula(replace(parameter, index=index, imaginary=imaginary), value)
        elif isinstance(value, ComplexMatrix):
            yield from within(value.real, index, False)
            yield from within(value.imag, index, True)
        elif isinstance(value, list) and set(map(type, value)) != {float}:
            for position, item in enumerate(value):
                yield from within(item, (*index, position), imaginary)

    return within(parameter.value, (), False)


class Formulas:
    """The expressions of a spec. A sweep of a number takes the place of that number's expression.

    One that is at fault is NaN, and so is all that depends on it, so that the others can still be checked.
    """

    def __init__(self, parameters: Sequence[Parameter], strands: Sequence[Strand]) -> None:
        self._strands = strands
        self._swept = swept = [strand.parameter for strand in strands]
        self._variables = {str(p.address[1]): p.value for p in parameters if p.is_variable}
        written = [formula for parameter in parameters for formula in _formulas_in(parameter)]
        if len(written) > MOST_EXPRESSIONS:
            raise SpecError.at(
                written[-1].parameter.field,
                f"is one of {len(written):,} expressions; give at most {MOST_EXPRESSIONS:,}.",
            )
        self._problems: list[Problem] = []
        self._faulty: set[Expression] = set()
        for formula in written:
            try:
                formula.expression.check_names(list(self._variables))
            except SpecError as error:
                self._problems += error.under(formula.parameter.field).problems
                self._faulty.add(formula.expression)
        order = self._in_order(written)
        written = [f for f in written if all(f.parameter.entry != other.entry for other in swept)]
        derived = {f.parameter.address[1]: f for f in written if f.parameter.is_variable}
        self._derived = [derived[name] for name in order if name in derived]
        self.fields = [formula for formula in written if not formula.parameter.is_variable]
        self._moving = {parameter.address[1] for parameter in swept if parameter.is_variable}
        for formula in self._derived:
            if self.moves(formula):
                self._moving.add(formula.parameter.address[1])

    def _in_order(self, written: Sequence[Formula]) -> list[str]:
        """The variables, each after those that it needs."""
        needs = {str(f.parameter.address[1]): f.expression.names for f in written if f.parameter.is_variable}
        while True:
            try:
                return list(TopologicalSorter(needs).static_order())
            except CycleError as error:
                circle = error.args[1][::-1]
            message = f"is circular, as {' needs '.join(circle)}; give one of them a number."
            self._problems.append(Problem(f"variables.{circle[0]}", message))
            self._faulty.add(self._variables[circle[0]])
            needs[circle[0]] = []

    def moves(self, formula: Formula) -> bool:
        """Whether a sweep changes it."""
        return not self._moving.isdisjoint(formula.expression.names)

    def _evaluate(self, coordinates: Sequence[Floats]) -> Iterator[tuple[Formula, Floats]]:
        known = {name: rounded(value) for name, value in self._variables.items()}
        for parameter, values in zip(self._swept, coordinates, strict=True):
            if parameter.is_variable:
                known[str(parameter.address[1])] = values
        for formula in (*self._derived, *self.fields):
            is_faulty = formula.expression in self._faulty
            values = np.array(np.nan) if is_faulty else formula.expression.value(known)
            if formula.parameter.is_variable:
                known[str(formula.parameter.address[1])] = values
            yield formula, values

    def values(self, coordinates: Sequence[Floats]) -> list[Floats]:
        """Of each of `fields`, rounded and in the spec's units, where the sweeps have those values."""
        return [rounded(v) for formula, v in self._evaluate(coordinates) if not formula.parameter.is_variable]

    def checked(self, others: Sequence[Floats]) -> tuple[list[Floats], list[Problem]]:
        """The `values` over the whole of each variable's sweep, and the faults of all expressions.

        `others` stand in for the other sweeps.
        """
        moving = [f for f in (*self._derived, *self.fields) if self.moves(f)]
        strands = self._strands
        axes = [n for n, parameter in enumerate(self._swept) if parameter.is_variable and moving]
        count = math.prod({strands[n].axis: grid_size(strands[n].values) for n in axes}.values())
        if count * sum(len(formula.expression.steps) for formula in moving) > _MOST_OPERATIONS:
            raise SpecError.at(
                strands[axes[-1]].field,
                f"{count:,} sets of values are too many for these expressions; use fewer, or split the job.",
            )
        coordinates = list(others)
        for n in axes:
            coordinates[n] = along(strands[n], rounded(grid_values(strands[n].values)), strands)
        problems, found, spoiled = list(self._problems), [], set[str | int]()
        for formula, values in self._evaluate(coordinates):
            is_sound = formula.expression not in self._faulty and spoiled.isdisjoint(formula.expression.names)
            if is_sound and (
                problem := self._range_problem(formula, values, {n: coordinates[n] for n in axes})
            ):
                problems.append(problem)
                is_sound = False
            if not formula.parameter.is_variable:
                found.append(rounded(values if is_sound else np.nan))
            elif not is_sound:
                spoiled.add(formula.parameter.address[1])
        return found, [*problems, *self._mirror_problems(found)]

    def _range_problem(self, formula: Formula, values: Floats, axes: Mapping[int, Floats]) -> Problem | None:
        # Both searches stop at a NaN.
        for place in (np.unravel_index(search(values), values.shape) for search in (np.argmin, np.argmax)):
            try:
                formula.parameter.number.read(float(values[place]))
            except SpecError as error:
                where = " and ".join(
                    f"{self._swept[n].address[1]} = {shown(float(axis.flat[place[self._strands[n].axis]]))}"
                    for n, axis in axes.items()
                    if place and values.shape[self._strands[n].axis] == axis.size
                )
                return Problem(
                    formula.parameter.field,
                    f"{shown(formula.expression.text)} leaves its range{where and f' at {where}'}: {error}",
                )
        return None

    def _mirror_problems(self, found: Sequence[Floats]) -> Iterator[Problem]:
        given = {
            (f.parameter.address, f.parameter.index, f.parameter.imaginary): values
            for f, values in zip(self.fields, found, strict=True)
        }
        for formula, values in zip(self.fields, found, strict=True):
            parameter = formula.parameter
            if isinstance(parameter.rule, Hermitian):
                row, column = parameter.index
                mirror = given.get((parameter.address, (column, row), parameter.imaginary))
                if mirror is None:
                    entry = parameter.array()[column, row]
                    mirror = entry.imag if parameter.imaginary else entry.real
                skew = values + mirror if parameter.imaginary else values - mirror
                if (abs(skew) > HERMITIAN_WITHIN * abs(values)).any():
                    yield Problem(
                        parameter.field,
                        f"is not Hermitian; make entry [{column}][{row}] its complex conjugate.",
                    )


def along(strand: Strand, values: Floats, strands: Sequence[Strand]) -> Floats:
    """Values on the axis of one strand, shaped to broadcast against those on the other axes."""
    return values.reshape([-1 if axis == strand.axis else 1 for axis in range(strands[-1].axis + 1)])
