"""Arithmetic in a spec's variables. The text is parsed against a short list, and never run."""

import ast
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from floqheat_jobs.arrays import Floats
from floqheat_jobs.errors import SpecError
from floqheat_jobs.spec.wording import remedy, shown

LONGEST = 200
UNKNOWN = "is not a finite number, nor a known variable"
CONSTANTS = {"pi": math.pi}
FUNCTIONS: dict[str, np.ufunc] = {
    **{
        name: getattr(np, name)
        for name in ("sqrt", "exp", "log", "log10", "log2", "abs", "sign", "floor", "ceil", "hypot")
    },
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{
        prefix + name: getattr(np, "arc" + name)
        for prefix in ("a", "arc")
        for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")
    },
    **{name: getattr(np, name) for name in ("expm1", "log1p", "radians", "degrees")},
    "ln": np.log,
    "pow": np.power,
    "round": np.rint,
    "min": np.minimum,
    "max": np.maximum,
}
_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
}
_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|[A-Za-z_]\w*|\*\*|[-+*/%^(),]|\s+", re.ASCII)

Step = float | str | np.ufunc

_known: ContextVar[list[str] | None] = ContextVar("variables", default=None)


@contextmanager
def variables_named(variables: object) -> Iterator[None]:
    """While a whole spec is read, so that an unknown name is refused with the faults of other fields."""
    token = _known.set([str(name) for name in variables] if isinstance(variables, Mapping) else [])
    try:
        yield
    finally:
        _known.reset(token)


class Expression(float):
    """A number that the variables give. As a float it is NaN: it has no value until they are known."""

    text: str
    steps: list[Step]
    """Numbers, names and functions, in reverse Polish order."""

    @classmethod
    def of(cls, text: str) -> "Expression":
        """Raises `SpecError`, whose message is a clause that says what is amiss."""
        if len(text) > LONGEST:
            raise SpecError(f"it is longer than {LONGEST} characters")
        if stray := _TOKEN.sub("", text):
            raise SpecError(f"{shown(stray[0])} has no place in one")
        # Apart, the pieces of 1_000 or 0x10 are not a number.
        source = " ".join("**" if token == "^" else token for token in _TOKEN.findall(text) if token.strip())
        try:
            tree = ast.parse(source, mode="eval").body
        except (SyntaxError, MemoryError, RecursionError):
            raise SpecError("its brackets or operators do not fit together") from None
        expression = cls("nan")
        expression.text, expression.steps = text, _steps(tree)
        return expression

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(step for step in self.steps if isinstance(step, str)))

    def check_names(self, known: list[str] | None = None) -> None:
        """A part that is made alone has no variables yet, and is checked again within its spec."""
        known = _known.get() if known is None else known
        for name in self.names:
            if known is not None and name not in known:
                way_out = "write a number like 0.25 or 3e-4, or define it under variables."
                raise SpecError(
                    f"{shown(name)} {UNKNOWN}; " + (remedy(name, known[:64]) if known else way_out)
                )

    def value(self, variables: Mapping[str, Floats]) -> Floats:
        """In floats throughout, so that a huge power is infinite at once."""
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if isinstance(step, np.ufunc):
                    stack[-step.nin :] = [step(*stack[-step.nin :])]
                else:
                    stack.append(variables[step] if isinstance(step, str) else step)
        return np.asarray(stack[0], dtype=float)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Expression) and other.text == self.text

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.text)

    def __repr__(self) -> str:
        return repr(self.text)


def _steps(node: ast.expr) -> list[Step]:
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            if number > 1e30:
                raise SpecError("it holds a number above 1e30")
            return [float(number)]
        case ast.Name(id=name):
            return [CONSTANTS.get(name, name)]
        case ast.UnaryOp(op=operator, operand=operand) if type(operator) in _OPERATORS:
            return [*_steps(operand), _OPERATORS[type(operator)]]
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
            return [*_steps(left), *_steps(right), _OPERATORS[type(operator)]]
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            if name not in FUNCTIONS:
                raise SpecError(f"{shown(name)} is not a known function ({remedy(name, FUNCTIONS)[:-1]})")
            if len(arguments) != (count := FUNCTIONS[name].nin):
                raise SpecError(f"{name} takes {('one number', 'two numbers')[count - 1]}")
            return [*(step for argument in arguments for step in _steps(argument)), FUNCTIONS[name]]
    raise SpecError("only numbers, variables, + - * / % ** and functions can make one")
