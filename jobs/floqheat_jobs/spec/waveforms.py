"""The kinds of waveform f(x), of period 2π. A new one is a class here, and its name in `AnyWaveform`."""

from typing import Annotated, Any, Literal

from pydantic import Field

from floqheat_jobs.errors import SpecError
from floqheat_jobs.spec.part import Kind
from floqheat_jobs.spec.rules import Number, Numbers, Positive
from floqheat_jobs.spec.tables import Column, Samples
from floqheat_solvers.model import waveforms

_COEFFICIENTS = Numbers(Number(), 0, 1024)


class Sine(Kind):
    """f = sin x."""

    kind: Literal["sine"] = "sine"

    def build(self, **values: Any) -> waveforms.Sine:
        return waveforms.Sine()


class Cosine(Kind):
    """f = cos x."""

    kind: Literal["cosine"] = "cosine"

    def build(self, **values: Any) -> waveforms.Cosine:
        return waveforms.Cosine()


class Triangle(Kind):
    """A triangle from −1 to 1 that rises through zero with the sine."""

    kind: Literal["triangle"] = "triangle"

    def build(self, **values: Any) -> waveforms.Triangle:
        return waveforms.Triangle()


class Square(Kind):
    """The sign of sin x."""

    kind: Literal["square"] = "square"

    def build(self, **values: Any) -> waveforms.Square:
        return waveforms.Square()


class Tanh(Kind):
    """f = tanh(a sin x) / tanh a."""

    kind: Literal["tanh"] = "tanh"
    sharpness: Positive = Field(description="The sharpness a: a sine when small, a square when large.")

    def build(self, **values: Any) -> waveforms.Tanh:
        return waveforms.Tanh(**values)


class Fourier(Kind):
    """f = Σ cos[k−1] cos kx + sin[k−1] sin kx, from k = 1."""

    kind: Literal["fourier"] = "fourier"
    cos: Annotated[Column, _COEFFICIENTS] = Field(default_factory=list, description="The cosine terms.")
    sin: Annotated[Column, _COEFFICIENTS] = Field(default_factory=list, description="The sine terms.")

    def _check(self) -> None:
        if len(self.cos) + len(self.sin) == 0:
            raise SpecError("has no terms; give cos, sin or both, as lists that start at the first harmonic.")

    def build(self, **values: Any) -> waveforms.Fourier:
        return waveforms.Fourier(**values)


AnyWaveform = Sine | Cosine | Triangle | Square | Tanh | Fourier | Samples
