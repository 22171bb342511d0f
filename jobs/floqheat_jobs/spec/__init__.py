"""The job spec: typed parts that take every reasonable spelling, and refuse the rest by name."""

from floqheat_jobs.spec.grids import Range
from floqheat_jobs.spec.job import Bath, Drive, Spec, Transient, parse_spec
from floqheat_jobs.spec.matrices import ComplexMatrix
from floqheat_jobs.spec.options import Options
from floqheat_jobs.spec.spectra import OhmicDrude, OhmicExponential, Resonator, Rlc
from floqheat_jobs.spec.sweeps import Sweep
from floqheat_jobs.spec.systems import MatrixSystem, Qubit, QubitResonator
from floqheat_jobs.spec.tables import Samples, Tabulated
from floqheat_jobs.spec.waveforms import Fourier, Sine, Square, Tanh, Triangle

__all__ = [
    "Bath",
    "ComplexMatrix",
    "Drive",
    "Fourier",
    "MatrixSystem",
    "OhmicDrude",
    "OhmicExponential",
    "Options",
    "Qubit",
    "QubitResonator",
    "Range",
    "Resonator",
    "Rlc",
    "Samples",
    "Sine",
    "Spec",
    "Square",
    "Sweep",
    "Tabulated",
    "Tanh",
    "Transient",
    "Triangle",
    "parse_spec",
]
